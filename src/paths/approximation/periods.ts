import type { Model, Start } from '../../core/model/model.js';

// Where f is linear in u and one may stop only on dates, the problem is linear from each of those to the next. So u need be known
// only on the dates, and plain paths carry it between them.

/** How finely a period is stepped: this many times the coarsest steps, each of which sums `merged` draws. */
export interface Stepping {
  times: number;
  merged: number;
}

/** Takes the end of a path: where it is, the factor on what is still to come, and what each equation was paid. All are as of its start. */
export type Arrival = (x: Float64Array, weight: number, paid: Float64Array) => void;

/** The plain paths of such a problem. The equations of a system share them. */
export interface Periods {
  readonly equations: Model[];
  /** The index of the one that is solved for. */
  readonly own: number;
  readonly starts: Start[];
  /** Those on which any equation may stop, from the first start on, and then T. */
  readonly dates: number[];
  /** Whether each coordinate has noise of its own, which a flag or a counter has not. */
  readonly diffuses: boolean[];
  stepping: Stepping;
  /** All that the paths so far have taken. */
  work: number;
  /** Follows `count` paths from one place, on the stream that `key` names. More than one come in antithetic pairs, as many as one of the `RULES` stratifies. */
  follow(x: Float64Array, from: number, to: number, count: number, key: number, arrive: Arrival): void;
  /** Writes each equation's u just before T. */
  terminal(x: Float64Array, out: Float64Array): void;
}

/** The same in figures: the dates before T, and the work of a path from the first start to T. */
export interface PeriodFacts {
  dates: number;
  pathWork: number;
  hasEvents: boolean;
}

/** Samples of the value of a rule to stop, and of the gap from that to the dual bound. `inner` paths are nested on each date. */
export interface PrimalDual {
  lower(start: Start, inner: number, key: number): number;
  gap(start: Start, inner: number, key: number): number;
}
