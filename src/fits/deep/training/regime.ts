import type { Model } from '../../../core/model/model.js';

/** How far training trusts the correction's gradient, beside its value. */
export interface Regime {
  /** The weight of a squared error of the value, beside one of the gradient. */
  valueWeight: number;
  /** Gradients are clipped, and Huber's loss turns linear, at this many times their usual size. */
  outlier: number;
  /** As in the `Adjoint`. */
  forgetting: number;
  /** A correction is always taken to reach this part of the size of u. */
  leastSize: number;
  /** Whether values weigh enough for the network to learn the level that its paths show. */
  learnsLevel: boolean;
}

/** For a smooth g, gradients carry nearly all, with far less noise. */
const SMOOTH: Regime = {
  valueWeight: 0.02,
  outlier: 3,
  forgetting: 1,
  leastSize: 0.05,
  learnsLevel: false,
};

/** Gradients miss what jumps, and leave u on a wall free. Few paths may meet those, so their large errors are no outliers. */
const ROUGH: Regime = {
  valueWeight: 3,
  outlier: 10,
  forgetting: 4,
  leastSize: 0.3,
  learnsLevel: true,
};

/** A flux is a condition on the gradient, so a wall that only reflects keeps the smooth regime. */
export function regimeOf({ walls, exercise, jumps, events, equation }: Model, smooth: boolean): Regime {
  const readsValues =
    walls.some(({ absorbs, robin }) => absorbs || robin) || jumps.length + events.length > 0;
  return smooth && !readsValues && !exercise && !equation ? SMOOTH : ROUGH;
}
