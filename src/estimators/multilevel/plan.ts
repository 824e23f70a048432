import type { Reads } from '../../core/model/layout.js';
import type { Burst } from '../../core/model/time-change.js';
import type { Diffusion } from '../../diffusions/stepping/diffusion.js';
import type { SquareRootEdge } from '../../diffusions/stepping/square-root-edges.js';
import { UNBOUNDED } from '../../error/budget.js';
import type { Optima } from '../../paths/approximation/optima.js';

/** How the process moves. Samplers and the cost model read it. */
export interface ProcessFacts {
  d: number;
  horizon: number;
  diffusion: Omit<Diffusion, 'advance'>;
  /** Columns of σ, or 0 if it is diagonal. */
  noiseColumns: number;
  /** The spread of each coordinate at T: relative for a proportional diffusion, and never 0. */
  spread: number[];
  /** Whether it takes Euler steps on mu and sigma, rather than a sampler of the process's own. */
  euler: boolean;
  /** Whether a learned fit's paths take Euler's steps all the same, as they must if a run has begun on those. */
  frozenPaths: boolean;
  edges: SquareRootEdge[];
  eulerSteps: number;
  /** With fewer steps than this, a path could pass over a fine feature of μ or σ. */
  leastSteps: number;
  /** Whether the process has a square-root edge, or μ or σ a kink or a jump, which lowers the order of the steps. */
  roughSteps: boolean;
  /** The short events over which the solver's clock lingers. All the other facts are on that clock. */
  bursts: Burst[];
}

/** What f and g allow. The choice of schemes and of derivative estimators reads it. */
export interface EquationFacts {
  reads: Reads;
  /** Whether g showed no kink or jump. */
  smooth: boolean;
  /** The length of the finest feature of f or g, in spreads, or 1. */
  detail: number;
  /** Whether V and W exist for what f reads, and for what is asked at the root. */
  weighable: boolean;
  rootWeighable: boolean;
  /** The mean c of ∂f/∂u. The term cu is integrated exactly, and only the rest is iterated. */
  slope: number;
}

/** Sizes in the units of u. The error bound and the report read them. */
export interface ErrorScales {
  /** The mean of g(X_T), and a size for u that stays above 0 when u itself is 0. */
  guess: number;
  magnitude: number;
  /** The same size, less any large constant in u. */
  variation: number;
  /** The range of g over the tail points. */
  tailRange: number;
  /** The parts of the data's mean that lie far out in the tails, if those matter. */
  tailMass: number[];
  /** Set if g grows steadily out to its `farOutlier`: its size at each depth on the way. */
  tailSizes?: number[];
  /** The height of narrow spikes in g, and in f times the horizon. */
  spikes: [number, number];
  /** How large level 1 can be just before T, where a fine feature of g is not yet smoothed. */
  terminalLayer: number;
  /** What f may carry from places that the process never visits, and how far off in each coordinate those are. */
  unseen: number;
  pull: number[];
  /** How far levels 0 and 1 can jump in the far tails, for events too rare to have been sampled. */
  rareOutliers: [number, number];
  /** How far a rough g strays at about five standard deviations. */
  farOutlier: number;
  /** Set if the data were the same wherever they were tried, but need not be so elsewhere: the size that an event there is taken to have. */
  undetected: number;
}

/** Data that typical paths never meet, and that tilted ones have found. */
export interface RareFacts {
  /** How far a path that meets them lies from the others, and a bound on what they add to the value. */
  size: number;
  mass: number;
  /** The tilts that lead to them, and the largest weighted sample that those leave. */
  tilts: number[][];
  uncovered: number;
  /** What is left on those of `ErrorScales.rareOutliers`, from the data that are not flat. */
  outliers: [number, number];
  plain: PlainFacts;
}

/** What a user could change about this problem. A warning offers nothing else. */
export type Remedy = 'into' | 'uses' | 'approximation' | 'smoothing' | 'clamping' | 'linearTerms';

/** A drift of `shift` + `growth`·x in each coordinate. */
export interface AffineDrift {
  shift: number[];
  growth: number[];
}

/** How paths go that follow the problem's own process, with no fit. */
export interface PlainFacts {
  /** Whether one step has no bias. If not, the steps to start from, and the steps that a path takes for each of those. */
  exact: boolean;
  steps: number;
  lifetime: number;
  /** As `ErrorScales.rareOutliers`, for walls and late times that few paths reach. */
  jumps: [number, number];
  /** For each jump, its compensator if it has one of that form, and the bias that their estimates leave in u. */
  compensators: (AffineDrift | null)[];
  bias: number;
  /** Set if the paths take f with them, so that level 0 is all there is. */
  linear?: LinearForm;
}

/** f = a + c·u. */
export interface LinearForm {
  /** c if it is a constant, and whether a is ever other than 0. */
  rate: number | null;
  hasSource: boolean;
  /** The u at which c is read. */
  size: number;
}

/** The plain paths of a problem whose f is linear. */
export interface LinearFacts extends PlainFacts {
  linear: LinearForm;
  /** As in `Periods`, whose dates before T it counts. */
  dates: number;
  diffuses: boolean[];
}

/** The conditions on paths, as far as the planner needs them. */
export interface Constraints {
  endless: boolean;
  /** Whether any wall moves. */
  moving: boolean;
  /** In a system, what each equation has of its own. All other facts are then those of them all together. */
  equations: { reads: Reads; creased: boolean }[];
  /** Whether it has no wall, no event and no right to stop. */
  onlyJumps: boolean;
  /** Whether any jump has a gain, which need not rise with the value where it lands. */
  gains: boolean;
  /** The steps that a neck or a thin obstacle of a reflecting wall needs, or 0. It is `UNBOUNDED` if none will do. */
  neckSteps: number;
  /** Faces that are shapes rather than sides of a box. */
  shapes: number;
  /** The dates before T on which one may stop, 'any' for any time, or null for never. */
  dates: number | 'any' | null;
  /** A payoff that waiting can never fall below, so that it is never worth stopping for. */
  worthless: number | null;
  /** The dates of events before T. */
  eventDates: number;
  /** As in a path's `Context`. */
  creased: boolean;
  intensities: number[];
  plain: PlainFacts | null;
}

/** A control variate. `fittedForm` explains the numbers, which an approximation does not have. */
export interface ControlForm {
  kind: 'fitted' | 'approximation';
  shifts: number[][];
  profiles: number[][];
}

/** A control variate, with what the error bound needs to know of it. */
export interface ControlFacts extends ControlForm {
  /** The bias of its finite differences. */
  bias: number;
  /** How far level 1 can jump in the far tails with it. */
  rareOutlier: number;
  /** What is left of `ErrorScales.unseen` with it. */
  unseen: number;
}

/** What one look at the problem found, as plain data. Every block of a run gets it. */
export interface Inspection {
  process: ProcessFacts;
  equation: EquationFacts;
  scales: ErrorScales;
  constraints: Constraints | null;
  control: ControlFacts | null;
  rare: RareFacts | null;
  optima: Optima | null;
  linear: LinearFacts | null;
  remedies: Remedy[];
  /** Sentences for the solution's warnings. */
  notes: string[];
}

/** Whether the steps of a learned fit's paths are of less than second order. */
export const hasRoughPaths = ({ process, constraints }: Inspection): boolean =>
  process.roughSteps || constraints !== null;

/** The normals in a step. */
export const noiseWidthOf = ({ noiseColumns, d }: ProcessFacts): number => noiseColumns || d;

/** A problem with no conditions takes plain paths only to tilt them, or to take a linear f with them. */
export const plainFactsIn = ({ constraints, rare, linear }: Inspection, isLinear = false): PlainFacts =>
  isLinear ? linear! : (constraints ?? rare)!.plain!;

export const hasUnresolvedNeck = ({ constraints }: Inspection): boolean =>
  constraints?.neckSteps === UNBOUNDED;

export const isSystem = ({ constraints }: Inspection): boolean => Boolean(constraints?.equations.length);

/** The spread of each coordinate as a length, near a point. */
export const lengthsNear = (
  { spread, diffusion }: Pick<ProcessFacts, 'spread'> & { diffusion: { proportional: boolean } },
  x: ArrayLike<number>,
): number[] => spread.map((entry, i) => entry * ((diffusion.proportional && Math.abs(x[i])) || 1));
