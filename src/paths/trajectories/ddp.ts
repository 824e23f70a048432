import { dot, range } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import {
  applySquare,
  mapEigenvalues,
  multiplySquares,
  setIdentity,
  solveSquares,
  spectralRadiusOf,
} from '../../numerics/square.js';
import type { Curvature, Hamiltonian } from './hamiltonian.js';
import { standingAt, type Trajectory } from './trajectory.js';

// Differential dynamic programming (Mayne; Jacobson and Mayne) on Euler's steps y′ = y + h·Hₚ(y, p). The best p is the gradient s′ of
// the value at y′. With P′ as its Hessian, A = I + h·Hₚₓ and S = (I − h·P′Hₚₚ)⁻¹, a step back is
//
//     δp = S(s′ − p) + SP′A·δy,    s = p + h·Hₓ + AᵀS(s′ − p),    P = h·Hₓₓ + AᵀSP′A.
//
// That is implicit in the feedback, so a steep g does no harm. Hₓₓ and D²g are made convex, as in the Gauss–Newton method.

/** A path that goes further than this many lengths has blown up. */
const FURTHEST = 1e5;
/** The line search halves a step down to this part. */
const LEAST_STEP = 1 / 512;
/** Old gains serve while whole steps succeed, for up to this many iterations. They cost most of one. */
const GAIN_LIFE = 3;

const PATIENCE = 12;

/** When a descent ends. */
export interface Descent {
  iterations: number;
  /** A step that gains less than this part of the range of the cost is the last. */
  tolerance: number;
  /** The most of a whole step that its first iterations take, which keeps it in the basin where it starts. */
  firstSteps?: number[];
  /** It gives up once it could not get below this cost by `PATIENCE` times its last gain. */
  goal?: number;
  /** Whether it has come to an optimum that is known already. */
  isKnown?(trajectory: Trajectory): boolean;
}

export const costOf = (trajectory: Trajectory | null): number => trajectory?.values[0] ?? Infinity;

export class Ddp {
  /** After `linearise`: s and P at each time. */
  readonly gradients: Float64Array[];
  readonly hessians: Float64Array[];
  /** For each step: S, the feedback SP′A, and the change S(s′ − p). */
  private readonly resolvents: Float64Array[];
  private readonly feedbacks: Float64Array[];
  private readonly changes: Float64Array[];
  /** Second derivatives are dear, so each serves a run of steps. */
  private readonly curvatures: Curvature[];
  private readonly squares: Float64Array[];
  private readonly vectors: Float64Array[];
  private readonly steps: number;

  constructor(
    readonly hamiltonian: Hamiltonian,
    readonly times: number[],
    knots: number,
  ) {
    const { d } = hamiltonian;
    const arrays = (count: number, length: number): Float64Array[] => {
      const all = new Float64Array(count * length);
      return range(count).map((k) => all.subarray(k * length, (k + 1) * length));
    };
    this.steps = times.length - 1;
    [this.gradients, this.changes] = range(2).map(() => arrays(times.length, d));
    [this.hessians, this.resolvents, this.feedbacks] = range(3).map(() => arrays(times.length, d * d));
    this.curvatures = range(Math.min(knots, this.steps)).map(() => {
      const [xx, px, pp] = arrays(3, d * d);
      return { xx, px, pp };
    });
    this.squares = arrays(3, d * d);
    this.vectors = arrays(3, d);
  }

  private curvatureAt(step: number): Curvature {
    return this.curvatures[Math.floor((step * this.curvatures.length) / this.steps)];
  }

  private measureCurvatures({ states, costates, values }: Trajectory): void {
    const { hamiltonian, curvatures, steps } = this;
    const { d } = hamiltonian;
    curvatures.forEach((curvature, n) => {
      const k = Math.floor(((n + 0.5) * steps) / curvatures.length);
      hamiltonian.curvature(this.times[k], states[k], values[k], costates[k], curvature);
      curvature.xx.set(mapEigenvalues(curvature.xx, d, (value) => Math.max(value, 0)));
      // Only a kink between the differences can make Hₚₚ positive.
      if (!mayBeNegative(curvature.pp, d))
        curvature.pp.set(mapEigenvalues(curvature.pp, d, (value) => Math.min(value, 0)));
    });
    hamiltonian.work += curvatures.length * (EIGEN_WORK.fixed + EIGEN_WORK.cubic * d ** 3);
  }

  /** Riccati's step, which leaves P′ discounted by this factor. */
  private stepHessian(k: number, h: number, discount: number): void {
    const { d } = this.hamiltonian;
    const { xx, px, pp } = this.curvatureAt(k);
    const [later, left, move] = this.squares;
    const [resolvent, feedback, hessian] = [this.resolvents[k], this.feedbacks[k], this.hessians[k]];
    for (let n = 0; n < d * d; n++) later[n] = discount * this.hessians[k + 1][n];
    multiplySquares(left, later, pp, d);
    for (let n = 0; n < d * d; n++) {
      left[n] *= -h;
      move[n] = h * px[n];
    }
    for (let n = 0; n < d * d; n += d + 1) [left[n], move[n]] = [left[n] + 1, move[n] + 1];
    solveSquares(left, setIdentity(resolvent, d), d);
    multiplySquares(left, later, move, d);
    multiplySquares(feedback, resolvent, left, d);
    multiplySquares(left, move, feedback, d, true);
    for (let i = 0; i < d; i++)
      for (let j = 0; j < d; j++)
        hessian[i * d + j] = h * xx[i * d + j] + (left[i * d + j] + left[j * d + i]) / 2;
    this.hamiltonian.work += RICCATI_WORK * d ** 3;
  }

  /** The backward pass. Unless it `renews` the gains, it keeps those of an earlier trajectory. False if the user's functions fail. */
  linearise(trajectory: Trajectory, renews = true): boolean {
    const { hamiltonian, times, steps, gradients, hessians, changes } = this;
    const { states, costates, values } = trajectory;
    const { d } = hamiltonian;
    const [gap, carried, slopes] = this.vectors;
    const pass = (): boolean => {
      hamiltonian.terminalSlopes(states[steps], gradients[steps], renews ? hessians[steps] : undefined);
      if (renews) {
        hessians[steps].set(mapEigenvalues(hessians[steps], d, (value) => Math.max(value, 0)));
        this.measureCurvatures(trajectory);
      }
      for (let k = steps - 1; k >= 0; k--) {
        const h = times[k + 1] - times[k];
        const p = costates[k];
        hamiltonian.moveTo(times[k], states[k], values[k], p);
        hamiltonian.slopes(slopes);
        const discount = Math.exp(h * hamiltonian.growth);
        if (renews) this.stepHessian(k, h, discount);
        for (let i = 0; i < d; i++) gap[i] = discount * gradients[k + 1][i] - p[i];
        applySquare(changes[k], this.resolvents[k], gap);
        applySquare(carried, this.curvatureAt(k).px, changes[k], true);
        for (let i = 0; i < d; i++) gradients[k][i] = p[i] + changes[k][i] + h * (slopes[i] + carried[i]);
      }
      return Number.isFinite(dot(gradients[0], gradients[0]));
    };
    return attempt(pass, false);
  }

  /** The forward pass: this part of the change, and this part of the feedback towards `nominal`. Null if it blows up. */
  follow(nominal: Trajectory, change: number, feedback = 1): Trajectory | null {
    const { hamiltonian, times, steps } = this;
    const { d, velocity } = hamiltonian;
    const [gap, pull] = this.vectors;
    const all = new Float64Array(2 * d * times.length);
    const [states, costates] = [0, d * times.length].map((first) =>
      times.map((_, k) => all.subarray(first + k * d, first + (k + 1) * d)),
    );
    const [values, discounts] = range(2).map(() => new Float64Array(times.length));
    const pass = (): boolean => {
      states[0].set(nominal.states[0]);
      for (let k = 0; k < steps; k++) {
        const [h, y, p] = [times[k + 1] - times[k], states[k], costates[k]];
        for (let i = 0; i < d; i++) gap[i] = y[i] - nominal.states[k][i];
        if (!(dot(gap, gap) < FURTHEST ** 2)) return false;
        applySquare(pull, this.feedbacks[k], gap);
        for (let i = 0; i < d; i++)
          p[i] =
            nominal.costates[k][i] +
            (change && change * this.changes[k][i]) +
            (feedback && feedback * pull[i]);
        hamiltonian.moveTo(times[k], y, nominal.values[k], p);
        for (let i = 0; i < d; i++) states[k + 1][i] = y[i] + h * velocity[i];
        values[k] = h * hamiltonian.cost;
        discounts[k] = Math.exp(h * hamiltonian.growth);
      }
      return true;
    };
    if (!attempt(pass, false)) return null;
    costates[steps].set(costates[steps - 1]);
    values[steps] = hamiltonian.terminalAt(states[steps]);
    for (let k = steps - 1; k >= 0; k--) values[k] += discounts[k] * values[k + 1];
    return Number.isFinite(values[0]) ? { times, states, costates, values } : null;
  }

  /** A trajectory that the dynamics allow, near one that they need not. */
  track(guess: Trajectory): Trajectory | null {
    return this.linearise(guess) ? this.follow(guess, 0) : null;
  }

  /** The path that nothing steers, and those that a regulator for the start steers, cheapest first. */
  firstGuesses(start: Float64Array): Trajectory[] {
    const standing = standingAt(start, this.times);
    const regulated = this.linearise(standing) ? [0, 1].map((change) => this.follow(standing, change)) : [];
    return [this.follow(standing, 0, 0), ...regulated]
      .filter((own) => own !== null)
      .sort((a, b) => costOf(a) - costOf(b));
  }

  /** Descends to a local optimum. With `hasGains`, it first tries the gains that it has. */
  descend(
    start: Trajectory,
    { iterations, tolerance, firstSteps = [], goal = Infinity, isKnown }: Descent,
    hasGains = false,
  ): Trajectory {
    let best = start;
    for (let n = 0, age = hasGains ? 0 : GAIN_LIFE; n < iterations && !isKnown?.(best); n++) {
      const renews = age >= GAIN_LIFE;
      const whole = firstSteps[n] ?? 1;
      let [next, step]: [Trajectory | null, number] = [null, 2 * whole];
      if (this.linearise(best, renews))
        while (!(costOf(next) < costOf(best)) && step > (renews ? LEAST_STEP : whole))
          next = this.follow(best, (step /= 2));
      const gain = costOf(best) - costOf(next);
      if (gain > 0) best = next!;
      const isSmall = !(
        gain > tolerance * rangeOfCost(best) &&
        (whole < 1 || costOf(best) - PATIENCE * gain < goal)
      );
      if (isSmall && renews) break;
      age = isSmall || step < whole ? GAIN_LIFE : renews ? 1 : age + 1;
    }
    return best;
  }

  /** After `linearise`: the changes of p that a cost of `pull`·y at one time calls for, scaled so that they add 1 to the cost. Null if none does. */
  deflection(node: number, pull: Float64Array): Float64Array[] | null {
    const { times, steps } = this;
    const [slope, carried] = this.vectors;
    const changes = times.map(() => new Float64Array(pull.length));
    let excess = 0;
    slope.set(pull);
    for (let k = Math.min(node, steps) - 1; k >= 0; k--) {
      const [h, { px, pp }] = [times[k + 1] - times[k], this.curvatureAt(k)];
      applySquare(changes[k], this.resolvents[k], slope);
      applySquare(carried, pp, changes[k]);
      excess -= 0.5 * h * dot(slope, carried);
      applySquare(carried, px, changes[k], true);
      for (let i = 0; i < slope.length; i++) slope[i] = changes[k][i] + h * carried[i];
    }
    return excess > 0 ? changes.map((change) => change.map((entry) => entry / Math.sqrt(excess))) : null;
  }

  /** After `linearise`: the spectral radius of the drift's Jacobian at each knot, with the feedback or without. */
  rates(closed: boolean): number[] {
    const { d } = this.hamiltonian;
    const [jacobian] = this.squares;
    return this.curvatures.map(({ px, pp }, n, { length }) => {
      multiplySquares(jacobian, pp, this.feedbacks[Math.floor(((n + 0.5) * this.steps) / length)], d);
      return spectralRadiusOf(closed ? jacobian.map((entry, k) => entry + px[k]) : px, d);
    });
  }

  /** After `linearise`: what noise adds to the cost from each time on, to first order. That is ∫½σσᵀ:P. */
  noiseCosts({ states, costates, values }: Trajectory): Float64Array {
    const { hamiltonian, times, steps } = this;
    const [noise] = this.squares;
    const costs = new Float64Array(times.length);
    for (let k = steps - 1; k >= 0; k--) {
      const h = times[k + 1] - times[k];
      hamiltonian.moveTo(times[k], states[k], values[k], costates[k]);
      hamiltonian.noiseAt(times[k], states[k], noise);
      costs[k] =
        Math.exp(h * hamiltonian.growth) * (costs[k + 1] + 0.5 * h * dot(noise, this.hessians[k + 1]));
    }
    return costs;
  }
}

/** The work of an eigendecomposition, and of Riccati's step over d³. */
const EIGEN_WORK = { fixed: 4000, cubic: 12 };
const RICCATI_WORK = 7;

/** Whether no principal minor of order 1 or 2 shows a positive eigenvalue, beyond this part of the trace. */
function mayBeNegative(matrix: Float64Array, d: number): boolean {
  const diagonal = range(d).map((i) => -matrix[i * d + i]);
  const slack = 1e-4 * Math.max(...diagonal);
  return diagonal.every(
    (own, i) =>
      own >= -slack &&
      diagonal.every((other, j) => matrix[i * d + j] ** 2 <= (own + slack) * (other + slack)),
  );
}

/** A size of the cost that no constant in g changes. */
export function rangeOfCost({ values }: Trajectory): number {
  let total = 0;
  for (let k = 1; k < values.length; k++) total += Math.abs(values[k] - values[k - 1]);
  return total;
}
