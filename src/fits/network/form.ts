import { listOf } from '../../core/arrays.js';
import type { Layout } from '../../core/model/layout.js';
import { isDense, type Fit, type Scales } from '../../paths/approximation/approximation.js';

// The network, as plain data. `network.ts` evaluates it, with G from `base.ts` or `soft-maximum.ts`.
// With θ = (T − t)/horizon and s = θ(1 + k)/(1 + kθ),
//
//     ũ = G + size · s · N    for a smooth g, where G is g at a point that moves with time, and
//     ũ = mean + size · N     for a rough one.
//
// N = Σ (c₀ + c₁(2s − 1)) √(θ + α²(1 − θ) + (w·z)²) + Σ sⁿ pₙ·z, on the features z. With α = 0, a unit sharpens to
// a kink at T. With exercise dates, the feature θ and the θ in a unit's width count to the next date instead, over the
// longest time between two. So ũ can jump at a date, and sharpen towards it.

/** The features that every network has. The linear ones follow. */
export const FEATURE = { one: 0, theta: 1, time: 2, radius: 3, base: 4, linear: 5 };

/** Beyond this dimension, the linear features are always a few directions. */
export const MOST_COORDINATES = 48;

export interface Pieces {
  /** For each piece, its value at the frame's centre and then its slopes. */
  planes: number[][];
  /** The temperature of the soft maximum at the start. It is negative for a minimum, and falls as the root of the time left. */
  temperature: number;
  /** Whether the radius gives way to a second soft maximum, which sharpens at each date. */
  dated?: boolean;
}

/** What standardises the features. */
export interface Frame extends Scales {
  /** The linear features are these combinations of the standardised coordinates, or else the coordinates themselves. */
  directions: number[][] | null;
  /** The mean and spread of the squared standardised distance from the centre, and of g. */
  radius: [number, number];
  payoff: [number, number];
  /** k, which makes s move fast near T, where u does. */
  bend: number;
  /** For a rough g that takes the largest or least of some affine pieces, G is their soft maximum, and only a feature. */
  pieces: Pieces | null;
  /** Whether the radius is a feature. */
  radial: boolean;
  /** Whether each coordinate x enters as centre·ln(x/centre). Only a rough fit's can. */
  logarithmic: boolean;
}

export interface NetworkFit extends Fit {
  frame: Frame;
  /** The coordinates in which G's point is shifted and stretched, by polynomials in θ. */
  warped: number[];
  /** For each unit, the one linear feature that it reads, or else RIDGE or RADIAL. */
  axes: number[];
  /** Those of the warp, then as `Architecture` lists them. */
  parameters: number[];
}

/** A unit that reads every feature, and one that reads no linear feature. */
export const RIDGE = -1;
export const RADIAL = -2;

/** The parameters of a unit that are not weights. */
export const UNIT_EXTRAS = 3;

/** Powers of θ in a shift or a stretch. */
export const WARP_TERMS = 5;

/** Powers of s that multiply 1 and G. They alone give a(t)G + b(t). */
export const TIME_TERMS = 7;

/** Powers of s that multiply the radius and the linear features: fewer if those are many. */
const FEATURE_TERMS = { few: 5, many: 2, limit: 3 };

export const linearCount = ({ directions, centre }: Frame): number => (directions ?? centre).length;

/** Entry i of the direction of linear feature k. */
export const directionOf = ({ directions }: Frame, k: number, i: number): number =>
  directions ? directions[k][i] : i === k ? 1 : 0;

/** A dense σ needs only the products of the features' gradients, which is far less if those are a few directions. */
export const formsWholeHessian = (
  layout: Layout,
  noiseColumns: number,
  { directions }: Pick<Frame, 'directions'>,
): boolean => isDense(layout, noiseColumns) && (layout.rows.length > 0 || directions === null);

export const hasBase = ({ smooth, frame }: Pick<NetworkFit, 'smooth' | 'frame'>): boolean =>
  smooth || frame.pieces !== null;

/** The features that a unit reads. */
export function featuresOf({ smooth, frame }: Pick<NetworkFit, 'smooth' | 'frame'>, axis: number): number[] {
  const { one, theta, time, radius, base, linear } = FEATURE;
  if (axis >= 0) return [one, theta, time, linear + axis];
  const lines = listOf(axis === RIDGE ? linearCount(frame) : 0, (k) => linear + k);
  return [
    one,
    theta,
    time,
    ...(frame.radial ? [radius] : []),
    ...(hasBase({ smooth, frame }) ? [base] : []),
    ...lines,
  ];
}

/** Whether a fit is a(t)G + b(t) alone, with a warp that is still free. */
export const isWarpOnly = ({ warped, axes }: Pick<NetworkFit, 'warped' | 'axes'>): boolean =>
  warped.length > 0 && axes.length === 0;

/**
 * Where each parameter sits. A column is a power of s, for the first TIME_TERMS, or else a unit. Adding units only
 * appends parameters.
 */
export class Architecture {
  readonly count: number;
  readonly features: number;
  /** For each weight on a feature: its parameter, its feature and its column. */
  readonly weights: { parameter: Int32Array; feature: Int32Array; column: Int32Array };
  /** For each unit, the parameter that holds c₀. The next hold α and c₁, and its weights follow. */
  readonly outputs: Int32Array;

  constructor(fit: Omit<NetworkFit, 'parameters' | 'spread'>) {
    const { one, radius, base, linear } = FEATURE;
    const entries: number[][] = [];
    let next = 2 * WARP_TERMS * fit.warped.length;
    const add = (features: number[], column: number): void =>
      features.forEach((feature) => entries.push([next++, feature, column]));
    for (let power = 0; power < TIME_TERMS; power++) add(hasBase(fit) ? [one, base] : [one], power);
    const others = isWarpOnly(fit) ? [] : featuresOf(fit, RIDGE).filter((j) => j === radius || j >= linear);
    const terms = (j: number): number =>
      j >= linear && linearCount(fit.frame) > FEATURE_TERMS.limit ? FEATURE_TERMS.many : FEATURE_TERMS.few;
    for (const j of others) for (let power = 0; power < terms(j); power++) add([j], power);
    this.outputs = Int32Array.from(fit.axes, (axis, unit) => {
      const output = next;
      next += UNIT_EXTRAS;
      add(featuresOf(fit, axis), TIME_TERMS + unit);
      return output;
    });
    const [parameter, feature, column] = [0, 1, 2].map((k) => Int32Array.from(entries, (entry) => entry[k]));
    this.weights = { parameter, feature, column };
    this.features = linear + linearCount(fit.frame);
    this.count = next;
  }
}
