import { clear } from '../../core/arrays.js';
import { firstNonNegative } from '../../core/domain.js';
import type { Random } from '../../core/sampling/random.js';
import { multiply } from '../../diffusions/stepping/gaussian-step.js';
import { nonNegativeStep } from '../../diffusions/stepping/non-negative-step.js';
import type { Linearisation } from './linearisation.js';
import { NoiseFactor } from './noise.js';

/** Keeps W finite. A path that reaches it overflows the sums, as it should. */
const MOST_LOG_WEIGHT = 300;

/** A step is taken in logarithms while its drift and half its variance, relative to the state, stay below this. */
const LONGEST_LOG_STEP = 1.5;

/** The times of a path, and the draws between them. */
export interface Leg {
  t: number;
  dt: number;
  /** The cells, in each of which r is read once, and the steps in a cell. */
  cells: number;
  steps: number;
  /** With 2, the path follows the same draws as one of twice the steps. */
  merged: number;
  /** Whether steps shorten towards the end, where the residual of a rough g is singular. */
  graded: boolean;
}

/**
 * Follows the linearised process, of drift b and covariance a, with its weight W = exp ∫c and the integral of W·r.
 *
 * r is read at one random offset in every cell, so that no time is overlooked. Shorter steps add nodes between those
 * and read r no more often, so two grids differ by their steps' error alone. Each step is Euler's, corrected by the
 * trapezoid rule once the drift at its end is known. That costs no evaluation, and makes the weak error of second order
 * where the noise is additive.
 */
export class Walker {
  readonly noise: NoiseFactor;
  /** At the current node, and at the end after a walk. */
  logWeight = 0.5;
  integral = 0.5;
  /** A factor on the noise, with which the fit explores. */
  heat = 1;
  /** The time that the current node stands for. It is 0 at the start, which is node 0, and wherever r is not read. */
  share = 0.5;
  private nodes = 0;
  private times = new Float64Array(0);
  private shares = new Float64Array(0);
  private increments: Float64Array[] = [];
  private readonly normals: Float64Array;
  private readonly kick: Float64Array;
  private readonly drift: Float64Array;
  /** Whether each coordinate's last step was in logarithms. */
  private readonly wasLogarithmic: Uint8Array;
  private readonly proportional: boolean;
  private readonly firstNonNegative: number;
  private readonly centre: Float64Array;
  private readonly scale: Float64Array;
  private readonly uniform = new Float64Array(1);
  private readonly clock = { t: 0.5 };

  constructor(readonly linearisation: Linearisation) {
    const { subject, approximation } = linearisation;
    const { centre, scale } = approximation.fit.frame;
    this.noise = new NoiseFactor(subject, approximation.wide);
    this.normals = new Float64Array(this.noise.draws);
    this.kick = new Float64Array(centre.length);
    this.drift = new Float64Array(centre.length);
    this.wasLogarithmic = new Uint8Array(centre.length);
    this.proportional = approximation.fit.proportional;
    this.firstNonNegative = subject.model.domain ? firstNonNegative(subject.model.problem) : Infinity;
    this.centre = Float64Array.from(centre);
    this.scale = Float64Array.from(scale);
  }

  /** Draws the grid and the noise that the next walks share. */
  draw({ t, dt, cells, steps, merged, graded }: Leg, random: Random): void {
    const { normals, increments } = this;
    this.nodes = cells * steps + 1;
    if (this.times.length <= this.nodes) {
      this.times = new Float64Array(this.nodes + 1);
      this.shares = new Float64Array(this.nodes + 1);
      while (increments.length < this.nodes) increments.push(new Float64Array(normals.length));
    }
    const { times, shares } = this;
    const perCell = steps * merged;
    const count = cells * perCell;
    random.uniforms(this.uniform, 1);
    const read = Math.floor(perCell * this.uniform[0]);
    const offset = perCell * this.uniform[0] - read;
    times[0] = t;
    clear(increments[0]);
    for (let k = 0, node = 0, last = t; k <= count; k++) {
      const left = k < count ? 1 - (k + offset) / count : 0;
      const time = t + dt * (1 - (graded ? left * left : left));
      const root = Math.sqrt(Math.max(0, time - last));
      const increment = increments[node];
      random.normals(normals, normals.length);
      for (let i = 0; i < normals.length; i++) increment[i] += root * normals[i];
      last = time;
      if (k < count && k % merged !== read % merged) continue;
      times[++node] = time;
      shares[node] = k % perCell === read ? ((graded ? 2 * left : 1) * dt) / cells : 0;
      if (k < count) clear(increments[node]);
    }
  }

  /** Moves `x` to the end of the leg. `visit` is called at each node, with the linearisation there. */
  walk(x: Float64Array, visit?: (node: number) => void): void {
    const { linearisation, noise, times, clock } = this;
    const { operator } = linearisation;
    this.logWeight = this.integral = 0;
    for (let node = 0, growth = 0; node < this.nodes; node++) {
      clock.t = times[node];
      linearisation.moveTo(clock, x);
      if (node > 0) this.logWeight += 0.5 * (operator[0] - growth) * (times[node] - times[node - 1]);
      this.logWeight = Math.min(this.logWeight, MOST_LOG_WEIGHT);
      growth = operator[0];
      this.share = this.shares[node];
      this.integral +=
        this.share * linearisation.residual * (this.logWeight === 0 ? 1 : Math.exp(this.logWeight));
      visit?.(node);
      this.logWeight += growth * (times[node + 1] - times[node]);
      noise.update(operator);
      this.step(x, node);
    }
  }

  /**
   * No step is longer than the scale plus the distance from the centre. That limit binds ever less as steps
   * shorten.
   */
  private step(x: Float64Array, node: number): void {
    const { kick, drift, centre, scale, times, heat, proportional, wasLogarithmic } = this;
    const { operator } = this.linearisation;
    const d = x.length;
    const dt = times[node + 1] - times[node];
    const before = node > 0 ? 0.5 * (times[node] - times[node - 1]) : 0;
    multiply(this.noise.matrix, this.increments[node], kick);
    for (let i = 0; i < d; i++) {
      // Near 0, a drift or a noise that does not vanish there must be free to cross it.
      const logarithmic =
        proportional &&
        Math.abs(operator[1 + i] * x[i]) * dt + operator[1 + d + i] * dt < LONGEST_LOG_STEP * x[i] * x[i];
      const unit = logarithmic ? 1 / x[i] : 1;
      const halfVariance = operator[1 + d + i] * unit * unit;
      const speed = logarithmic ? operator[1 + i] * unit - halfVariance : operator[1 + i];
      const most = logarithmic ? 2 * LONGEST_LOG_STEP : scale[i] + Math.abs(x[i] - centre[i]);
      let move =
        speed * dt + (node > 0 && wasLogarithmic[i] === +logarithmic ? (speed - drift[i]) * before : 0);
      drift[i] = speed;
      wasLogarithmic[i] = +logarithmic;
      if (!(Math.abs(move) <= most)) move = move > 0 ? most : -most;
      if (i >= this.firstNonNegative && !logarithmic) {
        const deviation = Math.sqrt(2 * halfVariance * dt);
        x[i] = nonNegativeStep(x[i] + move, heat * deviation, kick[i] / deviation);
        continue;
      }
      const excess = (halfVariance * dt) / (2 * most * most);
      move += heat * unit * (excess > 1 ? kick[i] / Math.sqrt(excess) : kick[i]);
      x[i] = logarithmic ? x[i] * Math.exp(move) : x[i] + move;
    }
  }
}
