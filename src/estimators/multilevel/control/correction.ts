import type { BatchFunction, Clock } from '../../../core/model/functions.js';
import type { Layout } from '../../../core/model/layout.js';
import type { Cloud } from '../../../core/sampling/cloud.js';
import type { Random } from '../../../core/sampling/random.js';
import type { Diffusion } from '../../../diffusions/stepping/diffusion.js';

/** The driver of a correction, on the points of one cloud. */
export interface CloudDriver {
  /**
   * Takes in the cloud just after it has moved. If `source` is given, the part of the driver that is free of v may
   * go there.
   */
  prepare(clock: Clock, source: Float64Array | null): void;
  /** Writes the driver at each point, for the jets of v there. */
  call(clock: Clock, v: Float64Array, out: Float64Array): void;
}

/** The equation that v = u − ũ solves. It is all that the Picard sum knows of a control variate. */
export interface Correction {
  readonly diffusion: Diffusion;
  /** What a path that has just reached T is worth. */
  readonly terminal: BatchFunction;
  /** Begins a block, which must not depend on those before it. */
  restart(): void;
  /** Writes the root's jet of ũ. */
  writeRoot(clock: Clock, points: Float64Array[], out: Float64Array): void;
  driverOn(cloud: Cloud, random: Random): CloudDriver;
}

/** What is sampled of an equation: the jet that the driver reads, and the jet at the root. */
export interface Jets {
  layout: Layout;
  root: Layout;
}
