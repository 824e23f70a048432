import { UNSET } from '../../core/doubles.js';
import { firstNonNegative } from '../../core/model/domain.js';
import type { WallFace } from '../../core/model/face.js';
import type { Clock } from '../../core/model/functions.js';
import { isConstrained } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import { multiply } from '../../diffusions/stepping/gaussian-step.js';
import { nonNegativeStep } from '../../diffusions/stepping/non-negative-step.js';
import type { Linearisation } from './linearisation.js';
import { NoiseFactor } from './noise.js';
import { legOf, PathGrid, type Leg } from './path-grid.js';
import { WallCrossing } from './wall-crossing.js';

/** Keeps W finite. A path that reaches it overflows the sums, as it should. */
const MOST_LOG_WEIGHT = 300;

/** A step is taken in logarithms while its drift and half its variance, relative to the state, stay below this. */
const LONGEST_LOG_STEP = 1.5;

/** Whether a walk obeys the fitted stopping rule: everywhere, after its first node, or not at all. */
export type Stopping = 'always' | 'later' | 'never';

/**
 * Follows the linearised process, of drift b and covariance a, with its weight W = exp ∫c and the integral of W·r.
 * What ũ lacks on walls, at dates and where the fitted rule stops goes into that integral too.
 *
 * Each step is Euler's, corrected by the trapezoid rule once the drift at its end is known. That costs no evaluation, and
 * makes the weak error of second order where the noise is additive.
 */
export class Walker {
  readonly noise: NoiseFactor;
  /** At the current node, and at the end after a walk. */
  logWeight = UNSET;
  integral = UNSET;
  /** A factor on the noise, with which the fit explores. */
  heat = 1;
  /** The time that the current node stands for. It is 0 at the start, which is node 0, and wherever r is not read. */
  share = UNSET;
  /** The chance that the path has neither left the domain nor stopped. */
  survival = UNSET;
  /** At the current node: payoff − ũ, whether the fitted rule stops, and the path's sample if it did. */
  margin = -Infinity;
  exercises = false;
  ifStopped = -Infinity;
  /** Called with the linearisation at each wall or date that a path meets, and the chance of its exit or the length of its push. */
  onCondition: ((size: number) => void) | null = null;
  /** The walls that some step has gone through. */
  readonly met = new Set<WallFace>();
  readonly clock = { t: UNSET };
  readonly grid: PathGrid;
  private readonly crossing: WallCrossing | null;
  private readonly mayStop: 'anyTime' | 'onDates' | null;
  private readonly kick: Float64Array;
  private readonly drift: Float64Array;
  /** Whether each coordinate's last step was in logarithms. */
  private readonly wasLogarithmic: Uint8Array;
  private readonly proportional: boolean;
  private readonly firstNonNegative: number;
  private readonly centre: Float64Array;
  private readonly scale: Float64Array;

  constructor(readonly linearisation: Linearisation) {
    const { subject, approximation } = linearisation;
    const { centre, scale } = approximation.fit.frame;
    this.noise = new NoiseFactor(subject, approximation.wide);
    const { walls, exercise } = subject.model;
    this.grid = new PathGrid(this.noise.draws, approximation.calendar, isConstrained(subject.model));
    this.crossing = walls.length > 0 ? new WallCrossing(this) : null;
    this.mayStop = exercise && (exercise.dates ? 'onDates' : 'anyTime');
    this.kick = new Float64Array(centre.length);
    this.drift = new Float64Array(centre.length);
    this.wasLogarithmic = new Uint8Array(centre.length);
    this.proportional = approximation.fit.proportional;
    this.firstNonNegative = subject.model.domain ? firstNonNegative(subject.model.problem) : Infinity;
    this.centre = Float64Array.from(centre);
    this.scale = Float64Array.from(scale);
  }

  /** W, times the chance that the path is still going. */
  get weight(): number {
    return this.logWeight === 0 ? this.survival : this.survival * Math.exp(this.logWeight);
  }

  /** Draws the grid and the noise that the next walks share. */
  draw(leg: Leg, random: Random): void {
    this.grid.draw(leg, random);
  }

  /**
   * Moves `x` to the end of the leg, or as far as it stays in the domain and the rule lets it. `visit` is called at each
   * node, with the linearisation there.
   */
  walk(x: Float64Array, visit?: (node: number) => void, stops: Stopping = 'always'): void {
    const { linearisation, noise, clock, crossing } = this;
    const { times, shares, isDate, nodes } = this.grid;
    const { operator } = linearisation;
    this.logWeight = this.integral = 0;
    this.survival = 1;
    for (let node = 0, growth = 0; node < nodes; node++) {
      clock.t = times[node];
      const jump = node > 0 && isDate[node] ? this.jumpAt(x) : 0;
      linearisation.moveTo(clock, x);
      if (node > 0) this.logWeight += 0.5 * (operator[0] - growth) * (times[node] - times[node - 1]);
      this.logWeight = Math.min(this.logWeight, MOST_LOG_WEIGHT);
      growth = operator[0];
      this.share = shares[node];
      this.integral += (this.share * linearisation.residual + jump) * this.weight;
      if (this.mayStop) this.weighStopping(isDate[node] > 0);
      visit?.(node);
      if (this.exercises && (stops === 'always' || (stops === 'later' && node > 0))) {
        this.integral = this.ifStopped;
        this.survival = 0;
        return;
      }
      noise.update(operator);
      crossing?.begin(x);
      this.step(x, node);
      const half = 0.5 * growth * (times[node + 1] - times[node]);
      this.logWeight += half;
      crossing?.end(x, times[node + 1]);
      this.logWeight += half;
      if (this.survival === 0) return;
    }
    clock.t = times[nodes];
    if (isDate[nodes]) this.integral += this.jumpAt(x) * this.weight;
  }

  /** After a walk to T: its sample of the first correction. */
  correctionAtEnd(x: Float64Array): number {
    const { linearisation } = this;
    if (linearisation.approximation.fit.smooth || this.survival === 0) return this.integral;
    linearisation.moveToEnd(x);
    return this.integral + this.weight * linearisation.residual;
  }

  /** One sample of the first correction at a point. */
  correctionFrom(
    start: Clock & { x: Float64Array },
    cells: number,
    random: Random,
    stops?: Stopping,
  ): number {
    const x = start.x.slice();
    this.draw(legOf(this.linearisation.subject, start, cells), random);
    this.walk(x, undefined, stops);
    return this.correctionAtEnd(x);
  }

  private jumpAt(x: Float64Array): number {
    this.linearisation.moveToDate(this.clock, x);
    const { jump } = this.linearisation;
    this.onCondition?.(1);
    return jump;
  }

  private weighStopping(isDate: boolean): void {
    const { linearisation } = this;
    const { site, network } = linearisation.approximation;
    if (isDate || this.mayStop === 'anyTime') linearisation.loadPayoff();
    this.margin = site.target - network.jet[0];
    this.exercises = linearisation.exercises;
    // The node stands for as much time after it as before.
    this.ifStopped =
      site.target > -Infinity
        ? this.integral + this.weight * (this.margin - 0.5 * this.share * linearisation.residual)
        : -Infinity;
  }

  /**
   * No step is longer than the scale plus the distance from the centre. That limit binds ever less as steps
   * shorten.
   */
  private step(x: Float64Array, node: number): void {
    const { kick, drift, centre, scale, heat, proportional, wasLogarithmic } = this;
    const { times, increments } = this.grid;
    const { operator } = this.linearisation;
    const d = x.length;
    const dt = times[node + 1] - times[node];
    const before = node > 0 ? 0.5 * (times[node] - times[node - 1]) : 0;
    multiply(this.noise.matrix, increments[node], kick);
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
