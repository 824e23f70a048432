import { UNSET } from '../../core/doubles.js';
import type { Layout } from '../../core/model/layout.js';
import { Cloud } from '../../core/sampling/cloud.js';
import type { Random } from '../../core/sampling/random.js';
import { Weights } from '../../core/sampling/weights.js';

// What every process implements: one move of a cloud on shared noise. The other files are the steps that they are built from:
// Gaussian (`affine.ts`, `gaussian-step.ts`), non-central χ² (`square-root-step.ts`) and Andersen's quadratic-exponential
// (`non-negative-step.ts`).

/** One move of a cloud, from `t` to `t + dt`, on one draw of the noise. It is allocated once and refilled. */
export class Move {
  t = UNSET;
  dt = UNSET;
  /** Euler steps to take. */
  steps = 1;
  /** Draws summed into each step. With 2, a move follows the same path as one with twice the steps. */
  merged = 1;
  /**
   * A number only on a merged move of one point and one step, which then draws as two moves would: the first over this part of `dt`. It
   * is for a process that is not exact.
   */
  split = NaN;
  /** 1, 2 or 3 times as many points as `from`: with +G, with −G, with no noise. */
  readonly to: Cloud;
  /** Filled by the move, if present. Without weights, the −G points mirror the whole path. */
  readonly weights: Weights | null;

  constructor(
    readonly from: Cloud,
    /** How many parts of `to` are wanted. It can be lowered for a move whose last part is already known. */
    public fan: number,
    weighted?: { layout: Layout; diffusion: Diffusion },
    to = new Cloud(fan * from.count, from.d),
  ) {
    this.to = to;
    this.weights = weighted
      ? new Weights(weighted.layout, from.count, weighted.diffusion.sharesWeights)
      : null;
  }
}

/** All that an estimator knows of the process. */
export interface Diffusion {
  /** False when moves carry a time-step bias. */
  readonly exact: boolean;
  /** Whether the weights come from the whole move's noise. If not, they come from its first step, and have a bias. */
  readonly exactWeights: boolean;
  /** Whether the weights are the same at every point. */
  readonly sharesWeights: boolean;
  /** Whether, for a given draw, each coordinate's end depends on its own start alone. */
  readonly separable: boolean;
  /** Whether noise is proportional to the state, so that finite-difference steps should be too. */
  readonly proportional: boolean;
  /** Rough nanoseconds for one step: per draw, and per point moved. */
  readonly cost: { draw: number; point: number };
  /**
   * Set if a step's normals stand for the increments of the Brownian motions that σ multiplies: of all of them, or else of this one
   * combination, whose normal then comes from the `driving` stream.
   */
  readonly driving?: 'all' | number[];
  /** For an exact process, a quicker way to move one point over one of the `merged` parts. It may draw fewer normals. */
  stepInPlace?(x: Float64Array, move: Move, random: Random): void;
  /** Throws `BrokenAssumption` if weights are asked for and the step's noise is singular. */
  advance(move: Move, random: Random, driving?: Random): void;
}
