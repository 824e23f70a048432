import { dot, range, spaced } from '../../core/arrays.js';
import { DriverCaller, terminalOf } from '../../core/calling/evaluator.js';
import { guarded, guardedDriver, type Guarded } from '../../core/calling/guarded-calls.js';
import { covarianceMatrix, type Place } from '../../core/model/functions.js';
import { Jet } from '../../core/model/jet.js';
import { VALUE } from '../../core/model/layout.js';
import { Random } from '../../core/sampling/random.js';
import type { Context } from '../approximation/context.js';
import { CoefficientSlopes } from '../equation/coefficient-slopes.js';

// Trajectory optimisation from the equation alone. With H = μ·Du + f, the best control has the drift Hₚ and the running cost
// H − p·Hₚ. This file differences H, `ddp.ts` descends to a local optimum, and `search.ts` starts that many times.

export type Equation = Pick<Context, 'model' | 'layout' | 'meter'>;

/** The steps of first and of second differences, in a coordinate's length or in the size of a costate. */
const STEP = { slope: 1e-6, curvature: 1e-3 };
/** Each costate counts as at least this part of the size of u, over its coordinate's length. */
const LEAST_COSTATE = 1e-3;
/** The curvature of f is tried at this many places, on gradients of these sizes. Below `rounding` of its values there is none. */
const TRIALS = { places: 6, sizes: [0.1, 1, 10], rounding: 1e-9 };

/** The work of one call of f, with its share of those of μ. It is set high, since dynamics are seldom cheap. */
const hamiltonianCallWork = (d: number): number => 50 + 12 * d;

/** 1 if f is concave in Du and −1 if it is convex. Null if it is linear, or neither, as in a game. */
export function senseOf(
  { model, layout, meter }: Equation,
  places: Place[],
  lengths: number[],
  size: number,
): 1 | -1 | null {
  const f = guardedDriver(model, layout, meter);
  const random = new Random().seed(8);
  const signs = new Set<number>();
  for (const { t, x } of spaced(places, TRIALS.places))
    for (const part of TRIALS.sizes) {
      const [from, to] = range(2).map(() =>
        Float64Array.from(layout.lengths(lengths), (length, k) =>
          k === VALUE ? size : (part * size * (2 * random.uniform() - 1)) / length,
        ),
      );
      const [a, b, c] = [from, from.map((entry, k) => (entry + to[k]) / 2), to].map((jet) => f(t, x, jet));
      if (Math.abs(a - 2 * b + c) > TRIALS.rounding * (Math.abs(a) + Math.abs(c)))
        signs.add(Math.sign(2 * b - a - c));
    }
  return signs.size === 1 ? ([...signs][0] as 1 | -1) : null;
}

/** Hₓₓ, Hₚₓ (the Jacobian of the drift) and Hₚₚ. */
export type Curvature = Record<'xx' | 'px' | 'pp', Float64Array>;

/** H at one point after another, in the coordinates y = x/length, and with the sign that makes u a cost. */
export class Hamiltonian {
  readonly d: number;
  /** At the last point: Hₚ, ∂H/∂u, and the running cost H − p·Hₚ − u·∂H/∂u. The last is NaN if f failed. */
  readonly velocity: Float64Array;
  growth = 0;
  cost = 0;
  /** H itself. */
  value = 0;
  /** Counted in the calls of f, and by those who use it. */
  work = 0;
  /** If it is finite, the noise serves as a further control, at this price for each unit of its action, as in large deviations. */
  priceOfLuck = Infinity;
  private readonly clock = { t: 0 };
  private readonly driver: DriverCaller;
  private readonly driftSlopes: CoefficientSlopes;
  private readonly terminal: Guarded;
  private readonly jet: Jet;
  private source = 0;
  private readonly x: Float64Array;
  private readonly du: Float64Array;
  private readonly steps: Float64Array;
  private readonly nudges: Float64Array;
  private readonly raised: Float64Array;

  /** What μ reads of x is found at `places`. `size` is that of u. */
  constructor(
    readonly equation: Equation,
    readonly sense: 1 | -1,
    readonly lengths: number[],
    readonly size: number,
    places: Place[],
  ) {
    const { model, layout, meter } = equation;
    this.d = model.d;
    [this.velocity, this.x, this.du] = range(3).map(() => new Float64Array(model.d));
    this.steps = Float64Array.from(lengths, (length) => STEP.slope * length);
    this.driver = new DriverCaller(model, layout, meter);
    this.driftSlopes = new CoefficientSlopes(model.mu, places, this.steps);
    this.terminal = guarded(terminalOf(model, meter));
    this.jet = new Jet(layout);
    this.nudges = new Float64Array(layout.width);
    this.raised = new Float64Array(Math.max(layout.width, model.d));
  }

  private place(y: Float64Array): Float64Array {
    for (let i = 0; i < y.length; i++) this.x[i] = y[i] * this.lengths[i];
    return this.x;
  }

  /** Throws if μ fails. */
  moveTo(t: number, y: Float64Array, u: number, p: Float64Array): void {
    const { clock, jet, du, nudges, raised, velocity, lengths, sense, size, d } = this;
    const { model, layout } = this.equation;
    const { gradient, gradientStart } = layout;
    const x = this.place(y);
    clock.t = t;
    for (let i = 0; i < d; i++) du[i] = (sense * p[i]) / lengths[i];
    jet.value = sense * u;
    nudges[VALUE] = STEP.slope * (Math.abs(u) + size);
    for (let k = 0; k < gradient.length; k++) {
      const i = gradient[k];
      jet.gradient[k] = du[i];
      nudges[gradientStart + k] = (STEP.slope * (Math.abs(p[i]) + LEAST_COSTATE * size)) / lengths[i];
    }
    const source = (this.source = this.driver.tryAt(clock, x, jet.entries));
    this.driver.callNudged(clock, x, jet.entries, nudges, raised);
    model.mu.update(clock, x);
    for (let i = 0; i < d; i++) velocity[i] = model.mu.values[i] / lengths[i];
    this.value = sense * source + dot(p, velocity);
    this.growth = (raised[VALUE] - source) / nudges[VALUE];
    for (let k = 0; k < gradient.length; k++)
      velocity[gradient[k]] +=
        (raised[gradientStart + k] - source) / nudges[gradientStart + k] / lengths[gradient[k]];
    if (this.priceOfLuck < Infinity) this.addLuck();
    this.cost = this.value - dot(p, velocity) - this.growth * u;
    this.work += (1 + layout.width) * hamiltonianCallWork(d);
  }

  /** Adds −½|σᵀp|²/price to H. Its change with x is left out of Hₓ, since it only leads the way to a route. */
  private addLuck(): void {
    const { du, velocity, lengths, sense, priceOfLuck, d } = this;
    const { sigma } = this.equation.model;
    const { values, columns } = sigma;
    sigma.update(this.clock, this.x);
    for (let j = 0; j < (columns || d); j++) {
      let load = columns > 0 ? 0 : values[j] * du[j];
      for (let i = 0; columns > 0 && i < d; i++) load += values[i * columns + j] * du[i];
      this.value -= (load * load) / (2 * priceOfLuck);
      for (let i = columns > 0 ? 0 : j; i < (columns > 0 ? d : j + 1); i++)
        velocity[i] -=
          (sense * load * values[columns > 0 ? i * columns + j : j]) / (priceOfLuck * lengths[i]);
    }
  }

  /** Does something with this `priceOfLuck`. */
  withLuck<Result>(price: number | undefined, action: () => Result): Result {
    const before = this.priceOfLuck;
    this.priceOfLuck = price ?? Infinity;
    try {
      return action();
    } finally {
      this.priceOfLuck = before;
    }
  }

  /** Writes Hₓ at the last point. */
  slopes(out: Float64Array): void {
    const { clock, x, steps, raised, d } = this;
    this.driver.callMoved(clock, x, this.jet.entries, steps, raised.subarray(0, d));
    for (let i = 0; i < d; i++) out[i] = (raised[i] - this.source) / steps[i];
    this.driftSlopes.addTo(out, this.du, clock, x);
    for (let i = 0; i < d; i++) out[i] *= this.sense * this.lengths[i];
    this.work += d * hamiltonianCallWork(d);
  }

  curvature(t: number, y: Float64Array, u: number, p: Float64Array, { xx, px, pp }: Curvature): void {
    const { d, velocity } = this;
    const [slopes, moved] = range(2).map(() => new Float64Array(d));
    this.moveTo(t, y, u, p);
    this.slopes(slopes);
    const speeds = velocity.slice();
    const [near, steeper] = [y.slice(), p.slice()];
    const costateStep = STEP.curvature * (Math.sqrt(dot(p, p) / d) + this.size);
    for (let j = 0; j < d; j++) {
      near[j] += STEP.curvature;
      this.moveTo(t, near, u, p);
      this.slopes(moved);
      near[j] = y[j];
      for (let i = 0; i < d; i++) {
        xx[i * d + j] = (moved[i] - slopes[i]) / STEP.curvature;
        px[i * d + j] = (velocity[i] - speeds[i]) / STEP.curvature;
      }
    }
    pp.fill(0);
    for (const j of this.priceOfLuck < Infinity ? range(d) : this.equation.layout.gradient) {
      steeper[j] += costateStep;
      this.moveTo(t, y, u, steeper);
      steeper[j] = p[j];
      for (let i = 0; i < d; i++) pp[i * d + j] = (velocity[i] - speeds[i]) / costateStep;
    }
    for (const matrix of [xx, pp])
      for (let i = 0; i < d; i++)
        for (let j = 0; j < i; j++)
          matrix[i * d + j] = matrix[j * d + i] = (matrix[i * d + j] + matrix[j * d + i]) / 2;
  }

  /** g, or NaN where it fails. */
  terminalAt(y: Float64Array): number {
    return this.sense * this.terminal(this.equation.model.T, this.place(y));
  }

  /** Writes Dg, and D²g if there is room for it. */
  terminalSlopes(y: Float64Array, gradient: Float64Array, hessian?: Float64Array): void {
    const { d } = this;
    const near = y.slice();
    const at = (i: number, j: number, step: number): number => {
      near[i] += step;
      near[j] += step;
      const value = this.terminalAt(near);
      [near[i], near[j]] = [y[i], y[j]];
      return value;
    };
    const half = STEP.curvature / 2;
    const here = this.terminalAt(y);
    const sides = range(d).map((i) => [at(i, i, half), at(i, i, -half)]);
    sides.forEach(([up, down], i) => (gradient[i] = (up - down) / (2 * STEP.curvature)));
    if (!hessian) return;
    const seconds = sides.map(([up, down]) => (up + down - 2 * here) / STEP.curvature ** 2);
    for (let i = 0; i < d; i++) {
      hessian[i * d + i] = seconds[i];
      for (let j = 0; j < i; j++) {
        const both = (at(i, j, STEP.curvature) + at(i, j, -STEP.curvature) - 2 * here) / STEP.curvature ** 2;
        hessian[i * d + j] = hessian[j * d + i] = (both - seconds[i] - seconds[j]) / 2;
      }
    }
    this.work += d * d * hamiltonianCallWork(d);
  }

  /** Writes σσᵀ. Throws if σ fails. */
  noiseAt(t: number, y: Float64Array, out: Float64Array): void {
    const { sigma } = this.equation.model;
    sigma.update({ t }, this.place(y));
    covarianceMatrix(sigma, this.lengths, out);
  }
}
