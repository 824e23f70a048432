import type { Model } from '../core/model/model.js';
import type { Fit } from '../paths/approximation/approximation.js';
import type { Context, FitForm } from '../paths/approximation/context.js';
import type { Periods, PrimalDual } from '../paths/approximation/periods.js';
import type { Learned } from '../paths/pilot/a-posteriori.js';
import type { TrainerState, Trainer, TrainingResult } from './trainer.js';

// A kind of fit is a folder, whose `index.ts` exports one `FitKind`. `./index.ts` lists them, and nothing outside a folder knows
// its types: paths see a `FitForm`, the scheduler a `Trainer`, and the error budget its `ErrorTerms`.

/** What a fit knows of its error by comparing two resolutions. Each has the units of u. */
export interface OwnBounds {
  /** Its error at the starts, and its largest wherever paths go. */
  nearStarts: number;
  largest: number;
  /** The bias that time steps leave in its correction, if samples show that to be at least this large. */
  stepBiasFor(correction: number): number;
  /** The least that its RMS error over a region is taken to be. */
  leastRms: number;
  /** ũ at the first start. */
  level: number;
  /** Whether these hold for the neighbouring problems of a sensitivity too. */
  coversNeighbours: boolean;
}

/** Of a fit that knows u only on the dates of exercise: the work of reading it on one. */
export interface OnDates {
  dateWork: number;
}

/** How the correction of a fit is to be sampled and bounded. */
export interface ErrorTerms {
  /** Set if it bounds Newton's remainder and its own outliers, so that level 0 is all there is to sample. */
  ownBounds?: OwnBounds;
  /** Set if it is for so many coordinates that the remainder must be sampled as a product. */
  isWide?: boolean;
  /** Set if its residual is as smooth as g, so that stencils can be short. */
  isAnalytic?: boolean;
  /** Set if it is the same everywhere, and its problem has no end. */
  isConstant?: boolean;
  /** Set if it is sampled by its kind's `primalDual`. */
  onDates?: OnDates;
}

/** The problem this many steps away in a parameter. */
export type ContextAt = (steps: number) => Context;

/** Numerical continuation, which carries a fit to neighbouring problems. Without it, they are corrected from the fit as it is. */
export interface Continuation<Own extends Fit> {
  /** The fit, less whatever holds for its own problem alone. */
  detached(learned: Learned<Own>): Learned<Own>;
  /** The fit with its tangent in the parameter, and the work of that. `sides` are those that the difference takes. */
  withTangent(fit: Own, centre: Model, contextAt: ContextAt, sides: number[]): { fit: Own; work: number };
  at(fit: Own, centre: Model, contextAt: ContextAt, steps: number): Own;
  /** Whether each neighbour then gets its own rule to stop. */
  givesOwnRules(fit: Own, centre: Model): boolean;
}

/** A kind has a form that paths can read at any time, or else samples its own bounds from date to date. */
export interface FitKind<Own extends Fit = Fit> {
  form?: FitForm<Own>;
  primalDual?(periods: Periods, fit: Own): PrimalDual;
  owns(fit: Fit): boolean;
  trainer: Trainer<TrainerState, unknown, TrainingResult>;
  errorTerms(fit: Own): ErrorTerms;
  continuation?: Continuation<Own>;
}
