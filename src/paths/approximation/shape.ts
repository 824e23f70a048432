import type { Layout } from '../../core/model/layout.js';

/** The sizes of a problem on which the costs depend. */
export interface Shape {
  layout: Layout;
  /** Columns of σ, or 0 if it is diagonal. */
  noiseColumns: number;
  /** Walls that are given by a distance. */
  shapes?: number;
  moving?: boolean;
  /** The landings of jumps at which ũ is evaluated for each node. */
  landings?: number;
}
