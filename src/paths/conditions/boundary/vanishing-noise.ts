import gammaln from '@stdlib/math-base-special-gammaln';
import { nudged } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import type { Face, WallFace } from '../../../core/model/space/face.js';
import { covariance, type Clock } from '../../../core/model/functions.js';
import type { Model } from '../../../core/model/model.js';

/** The variance is read at these parts of the start's distance from the wall. It vanishes if it falls as at least this power. */
const DEPTH = { near: 1e-6, far: 1e-4 };
const LEAST_POWER = 0.05;
/** Beyond this argument the two Bessel functions agree to eight digits. */
const FAR_APART = 10;

/** Γ(order + 1)·I_order(z)/(z/2)^order. */
function besselSeries(order: number, z: number): number {
  let total = 1;
  for (let k = 1, term = 1; term > 1e-12 * total; k++) total += term *= (z * z) / (4 * k * (k + order));
  return total;
}

/**
 * A side of a box at which the variance across it vanishes, as the distance y to a power β. In the length ∫dy/√a, the process there
 * is Bessel's, of dimension 2ν. It reaches the wall only if ν < 1, which for a square-root process is Feller's condition.
 */
export class VanishingNoise {
  private readonly contact: Float64Array;

  private constructor(
    private readonly model: Model,
    private readonly face: Face,
    private readonly inward: number,
    private readonly power: number,
  ) {
    this.contact = new Float64Array(model.d);
  }

  /** Null for any other wall. */
  static at(model: Model, { face, absorbs, moves }: WallFace): VanishingNoise | null {
    const { sigma, x0, t0 } = model;
    const i = face.coordinate;
    if (!absorbs || moves || i < 0 || sigma.constant) return null;
    const [foot, normal] = [x0.slice(), x0.slice()];
    face.snap(foot);
    face.gradient(foot, normal);
    const [near, far] = [DEPTH.near, DEPTH.far].map((part) =>
      attempt(() => {
        sigma.update({ t: t0 }, nudged(foot, i, part * normal[i] * (face.distance(x0) || 1)));
        return covariance(sigma, i, i);
      }, NaN),
    );
    const power = Math.log(far / near) / Math.log(DEPTH.far / DEPTH.near);
    return power > LEAST_POWER && power < Infinity ? new VanishingNoise(model, face, normal[i], power) : null;
  }

  /** ν, for a path at `x` with this variance, to whose drift f adds `push`. */
  indexAt(clock: Clock, x: Float64Array, variance: number, push: number): number {
    const { model, face, contact, power, inward } = this;
    const depth = DEPTH.near * face.distance(x);
    contact.set(x);
    face.snap(contact);
    contact[face.coordinate] += inward * depth;
    model.mu.update(clock, contact);
    const drift = inward * (model.mu.values[face.coordinate] + push);
    if (!(variance > 0)) return drift > 0 ? Infinity : 0;
    const pull = (2 * drift * depth) / (variance * DEPTH.near ** power);
    // Noise that falls as fast as the distance keeps a path off the wall, unless a drift carries it there.
    if (power > 2 - LEAST_POWER) return pull * DEPTH.far < -1 ? 0 : Infinity;
    return 1 - (1 - pull) / (2 - power);
  }

  /** The chance of an exit in a step between these distances. `variance` is that of the whole step, at its start. */
  exitChance(index: number, before: number, after: number, variance: number): number {
    if (index >= 1) return 0;
    if (!(before > 0 && after > 0)) return 1;
    const rest = 1 - this.power / 2;
    const z = (before * before * (after / before) ** rest) / (rest * rest * variance);
    if (index <= 0 || z > FAR_APART) return 0;
    const order = 1 - index;
    const leading = Math.exp(2 * order * Math.log(z / 2) + gammaln(1 - order) - gammaln(1 + order));
    return 1 - (leading * besselSeries(order, z)) / besselSeries(-order, z);
  }
}
