import { clamp } from '../core/arrays.js';
import { Meter } from '../core/calling/meter.js';
import { UNSET } from '../core/doubles.js';
import type { Clock } from '../core/model/functions.js';
import type { Outcome } from '../core/model/jumps-and-events.js';
import type { Model } from '../core/model/model.js';
import { FreeDraws, StratifiedDraws } from '../core/sampling/draws.js';
import { Random } from '../core/sampling/random.js';
import { meanMoveOf } from '../diffusions/jumps/mean-move.js';
import { diffusionOf, takesEulerSteps } from '../diffusions/select.js';
import type { Diffusion } from '../diffusions/stepping/diffusion.js';
import { multiply } from '../diffusions/stepping/gaussian-step.js';
import { PathMove } from '../paths/walking/path-move.js';

/** A compensator that is not known is the mean of this many stratified draws. */
const COMPENSATOR_DRAWS = 8;

/** The drift's slope in time, held within twice the one before. A switch of a bang-bang control is then not extrapolated. */
const limited = (slope: number, before: number): number =>
  clamp(slope, -2 * Math.abs(before), 2 * Math.abs(before));

/**
 * Moves one path, with no weights. A ready-made process takes its own step. Any other takes Euler–Maruyama's for its noise, and
 * Adams–Bashforth's for its drift, which is of second order on one reading of the control a step. Jumps come at the ends of steps.
 */
export class Motion {
  readonly isProportional: boolean;
  private readonly own: Diffusion | null;
  private readonly move: PathMove;
  /** Each source of chance has a stream of its own, so that a path on half the steps meets the same ones. */
  private readonly noise = new Random();
  private readonly landings: FreeDraws[];
  private readonly strata = new Random();
  private readonly compensating = new StratifiedDraws(this.strata);
  /** For each jump: how much of its integrated rate is left until it comes. */
  private readonly waits: Float64Array;
  private readonly vectors: Record<
    'normals' | 'second' | 'increment' | 'lastDrift' | 'lastSlope' | 'landing',
    Float64Array
  >;
  /** The length of the step before, or 0 if the path has been moved at once since. */
  private lastStep = UNSET;

  constructor(private readonly model: Model) {
    const { d, sigma, jumps } = model;
    this.own = takesEulerSteps(model) ? null : diffusionOf(model, new Meter());
    this.isProportional = this.own?.proportional ?? false;
    this.move = new PathMove(d);
    this.landings = jumps.map(() => new FreeDraws());
    this.waits = new Float64Array(jumps.length);
    const [normals, second, increment, lastDrift, lastSlope, landing] = [0, 0, d, d, d, d].map(
      (length) => new Float64Array(length || sigma.columns || d),
    );
    this.vectors = { normals, second, increment, lastDrift, lastSlope, landing };
  }

  begin(...keys: number[]): void {
    this.noise.seed(...keys, 0);
    this.strata.seed(...keys, 1);
    this.landings.forEach((draws, k) => {
      draws.random.seed(...keys, 2 + k);
      this.waits[k] = -Math.log(draws.uniform());
    });
    this.interrupt();
  }

  interrupt(): void {
    this.lastStep = 0;
  }

  /** With `merged` 2, it draws as two steps of half the length would. */
  diffuse(clock: Clock, x: Float64Array, dt: number, merged: number): void {
    const { move, noise, own, model } = this;
    const { start, end } = move;
    start.set(x);
    if (own) {
      move.t = clock.t;
      move.dt = dt;
      move.merged = merged;
      move.split = merged === 2 ? 0.5 : NaN;
      move.follow(own, noise);
      x.set(end);
    } else {
      const { normals, second, increment, lastDrift, lastSlope } = this.vectors;
      const { mu, sigma } = model;
      mu.update(clock, x);
      sigma.update(clock, x);
      noise.normals(normals, normals.length);
      if (merged === 2) noise.normals(second, second.length);
      for (let k = 0; merged === 2 && k < normals.length; k++) normals[k] += second[k];
      multiply(sigma, normals, increment);
      const root = Math.sqrt(dt / merged);
      for (let i = 0; i < x.length; i++) {
        const slope = this.lastStep > 0 ? (mu.values[i] - lastDrift[i]) / this.lastStep : 0;
        x[i] +=
          dt * (mu.values[i] + 0.5 * dt * (slope * lastSlope[i] > 0 ? limited(slope, lastSlope[i]) : 0)) +
          root * increment[i];
        lastSlope[i] = slope;
        lastDrift[i] = mu.values[i];
      }
      this.lastStep = dt;
    }
    model.jumps.forEach((jump, k) => {
      const rate = jump.rate(clock, start);
      this.waits[k] -= rate * dt;
      if (!jump.compensated || rate === 0) return;
      const { prices } = jump;
      if (prices) for (const i of prices.coordinates) x[i] *= Math.exp(-prices.rate * prices.meanChange * dt);
      else
        meanMoveOf(jump, { t: clock.t, x: start }, this.compensating, COMPENSATOR_DRAWS).forEach(
          (entry, i) => (x[i] -= rate * dt * entry),
        );
    });
  }

  /** Takes the next jump that is due, if any, and sets its outcome. */
  jump(clock: Clock, x: Float64Array, outcome: Outcome): boolean {
    const k = this.waits.findIndex((wait) => wait < 0);
    if (k < 0) return false;
    const { landing } = this.vectors;
    this.model.jumps[k].to(clock, x, landing, this.landings[k]);
    this.waits[k] -= Math.log(this.landings[k].uniform());
    x.set(landing);
    outcome.land(clock, x);
    this.interrupt();
    return true;
  }
}
