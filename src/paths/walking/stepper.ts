import { clamp, range } from '../../core/arrays.js';
import { floorsOf } from '../../core/model/space/domain.js';
import type { Coefficient } from '../../core/model/functions.js';
import type { Random } from '../../core/sampling/random.js';
import { edgesAt } from '../../diffusions/stepping/square-root-edges.js';
import { EulerDiffusion } from '../../diffusions/euler.js';
import { diffusionOf } from '../../diffusions/select.js';
import type { Diffusion } from '../../diffusions/stepping/diffusion.js';
import { samplerOf } from '../../diffusions/stepping/exact-dynamics.js';
import type { Path } from '../equation/path.js';
import type { PathGrid } from './path-grid.js';
import { PathMove } from './path-move.js';

// A path has no step of its own: a `Diffusion` takes it, and this file adds what f does. The drift follows the trapezoid rule,
// whose second half is put right once the next node has been evaluated. That costs no evaluation, and makes the weak error of
// second order where the process's own step is.

/** A step is taken in logarithms while its drift and half its variance, relative to the state, stay below this. */
const LONGEST_LOG_STEP = 1.5;

const frozenAt = (values: Float64Array, columns: number): Coefficient => ({
  values,
  columns,
  constant: true,
  update: () => undefined,
});

/** Moves a path from each node of its grid to the next. */
export class Stepper {
  /** A ready-made process's own sampler. Null for any other, and where f changes the noise, so that it is no longer that process. */
  private readonly own: Diffusion | null;
  /** Euler's, on the coefficients as they are at the node. */
  private readonly euler: Diffusion;
  private readonly drift: Coefficient;
  private readonly noise: Coefficient;
  private readonly move: PathMove;
  /** For each coordinate: its speed in the last step, and whether that was in logarithms. */
  private readonly speeds: Float64Array;
  private readonly logarithmic: Uint8Array;
  private readonly pushes: Float64Array;
  private readonly proportional: boolean;
  private readonly nonNegative: Int32Array;
  private readonly centre: Float64Array;
  private readonly scale: Float64Array;

  constructor(
    private readonly path: Path,
    private readonly grid: PathGrid,
  ) {
    const { model, layout, meter, frozen } = path.linearisation.context;
    const { frame, proportional } = path.linearisation.approximation.fit;
    const { d } = model;
    const { columns } = path.noise;
    const keepsProcess = !frozen && layout.rows.length === 0 && samplerOf(model.problem) !== undefined;
    this.own = keepsProcess ? diffusionOf(model, meter) : null;
    this.drift = frozenAt(new Float64Array(d), 0);
    this.noise = frozenAt(new Float64Array(d * Math.max(1, columns)), columns);
    const floors = floorsOf(model.problem, d);
    this.nonNegative = Int32Array.from(range(d).filter((i) => floors[i] === 0));
    const edges = proportional ? [] : edgesAt(floors);
    this.euler = new EulerDiffusion({ ...model, mu: this.drift, sigma: this.noise }, meter.timer(), edges);
    this.move = new PathMove(d);
    this.speeds = new Float64Array(d);
    this.logarithmic = new Uint8Array(d);
    this.pushes = new Float64Array(d);
    this.proportional = proportional;
    this.centre = Float64Array.from(frame.centre);
    this.scale = Float64Array.from(frame.scale);
  }

  /** The path's operator and noise must be those of its node. */
  step(x: Float64Array, random: Random): void {
    const { move, path } = this;
    const { times, splits } = this.grid;
    const { node } = path;
    move.t = times[node];
    move.dt = times[node + 1] - times[node];
    move.before = node > path.entered ? 0.5 * (times[node] - times[node - 1]) : 0;
    move.merged = splits[node] < times[node + 1] ? 2 : 1;
    move.split = move.merged === 2 ? (splits[node] - move.t) / move.dt : NaN;
    if (!(move.dt > 0)) return;
    // Only Euler's steps can give a path that explores more noise. At a square-root edge they would teach the fit another law.
    if (this.own && (path.heat === 1 || this.nonNegative.length > 0)) this.stepOnOwn(x, this.own, random);
    else this.stepFrozen(x, random);
    this.keepNonNegative(x);
  }

  private keepNonNegative(x: Float64Array): void {
    const { nonNegative } = this;
    for (let k = 0; k < nonNegative.length; k++) x[nonNegative[k]] = Math.max(x[nonNegative[k]], 0);
  }

  /** A tamed Euler step: no drift carries further in a step than the scale plus the distance from the centre. That binds ever less as steps shorten. */
  private longestMove(x: Float64Array, i: number): number {
    return this.scale[i] + Math.abs(x[i] - this.centre[i]);
  }

  /** Strang's splitting: half of f's drift, the process's own step, and the other half. */
  private stepOnOwn(x: Float64Array, own: Diffusion, random: Random): void {
    const { move, speeds, pushes } = this;
    const { start, end, dt, before } = move;
    const { operator, point } = this.path.linearisation;
    for (let i = 0; i < x.length; i++) {
      const speed = operator.drift[i] - point.generator.drift[i];
      const most = this.longestMove(x, i) / 2;
      pushes[i] = clamp(0.5 * speed * dt, -most, most);
      start[i] =
        x[i] + clamp(0.5 * speed * dt + (before > 0 ? (speed - speeds[i]) * before : 0), -most, most);
      speeds[i] = speed;
    }
    this.keepNonNegative(start);
    move.follow(own, random);
    for (let i = 0; i < x.length; i++) x[i] = end[i] + pushes[i];
  }

  /** Euler's step for the whole of b and a. A proportional process takes it in logarithms. */
  private stepFrozen(x: Float64Array, random: Random): void {
    const { move, speeds, logarithmic, path } = this;
    const { start, end, dt, before } = move;
    const { drift, diffusion } = path.linearisation.operator;
    const { values, columns } = path.noise.factor();
    const stride = Math.max(1, columns);
    for (let i = 0; i < x.length; i++) {
      // Near 0, a drift or a noise that does not vanish there must be free to cross it.
      const inLogarithms =
        this.proportional && (Math.abs(drift[i] * x[i]) + diffusion[i]) * dt < LONGEST_LOG_STEP * x[i] * x[i];
      const unit = inLogarithms ? 1 / x[i] : 1;
      const halfVariance = diffusion[i] * unit * unit;
      const speed = inLogarithms ? drift[i] * unit - halfVariance : drift[i];
      const most = inLogarithms ? 2 * LONGEST_LOG_STEP : this.longestMove(x, i);
      const continues = before > 0 && inLogarithms === logarithmic[i] > 0;
      const travel = speed * dt + (continues ? (speed - speeds[i]) * before : 0);
      speeds[i] = speed;
      logarithmic[i] = inLogarithms ? 1 : 0;
      start[i] = inLogarithms ? 0 : x[i];
      this.drift.values[i] = (Math.abs(travel) <= most ? travel : travel > 0 ? most : -most) / dt;
      const excess = (halfVariance * dt) / (2 * most * most);
      const factor = (path.heat * unit) / (excess > 1 ? Math.sqrt(excess) : 1);
      for (let k = i * stride; k < (i + 1) * stride; k++) this.noise.values[k] = factor * values[k];
    }
    move.follow(this.euler, random);
    for (let i = 0; i < x.length; i++) x[i] = logarithmic[i] > 0 ? x[i] * Math.exp(end[i]) : end[i];
  }
}
