import type { GuardedDriver } from '../../../core/calling/guarded-calls.js';
import type { PathPoint } from '../../../core/calling/infer-reads.js';
import type { Meter } from '../../../core/calling/meter.js';
import type { Segment } from '../../../core/calling/smoothness.js';
import type { Layout } from '../../../core/model/layout.js';
import type { Model, Start } from '../../../core/model/model.js';
import type { Assumption } from '../../../core/signals.js';
import type { Inspection } from '../plan.js';
import type { FarPull } from './far/far-field.js';
import type { Probe } from './scans/probes.js';

/** An inspection, and the samples behind it, which the choice of a control variate goes on to use. */
export interface PilotData {
  model: Model;
  starts: Start[];
  inspection: Inspection;
  layout: Layout;
  visits: PathPoint[];
  /** Ends of paths, in pairs from one start. */
  ends: Float64Array[];
  tailPoints: Float64Array[];
  segments: Segment[];
  driver: GuardedDriver;
  probes: Probe[];
  pull: FarPull | null;
  broken: Assumption[];
  meter: Meter;
}
