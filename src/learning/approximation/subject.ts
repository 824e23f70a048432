import type { Meter } from '../../core/calling/meter.js';
import type { Layout } from '../../core/model/layout.js';
import type { Model, Start } from '../../core/model/model.js';
import type { Memory } from '../kernels/workspace.js';

/** The problem, as the learner sees it. */
export interface Subject {
  model: Model;
  starts: Start[];
  /** Set if the fit must hold on a region, for which `starts` only stand. */
  drawStart?: () => Start;
  horizon: number;
  /** What f reads. */
  layout: Layout;
  /** The times before T, in order, at which u may jump. */
  dates: number[];
  /** Set if paths must take Euler's steps on μ and σ, even for a ready-made process. */
  frozen?: boolean;
  /** A payoff of this or less is never worth stopping for. */
  worthless: number;
  /** Set if a payoff that may be taken at any time has a jump or a concave kink, a reflecting wall's included. */
  creased?: boolean;
  /** For each jump, a rate that its own seldom exceeds. */
  intensities?: number[];
  /** Where an approximation keeps its tables, if not in WebAssembly. */
  allocate?: (length: number) => Memory;
  meter: Meter;
}
