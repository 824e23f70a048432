import type { FitKind } from '../kind.js';
import { dateWorkOf, type DatedFit } from './form.js';
import { NestedBounds } from './nested-bounds.js';
import { datedTrainer } from './trainer.js';

// Regression Monte Carlo for rights on dates, with the perceptron of the deep network. `form.ts` defines the worth of going on, and
// `continuation.ts` evaluates it. `induction.ts` fits it backwards by `regression.ts`, in the stages of `trainer.ts`.
// `nested-bounds.ts` then takes both bounds from one nested step a date.

export const dated: FitKind<DatedFit> = {
  owns: (fit) => 'readouts' in fit,
  primalDual: (periods, fit) => new NestedBounds(periods, fit),
  trainer: datedTrainer,
  errorTerms: (fit) => ({ onDates: { dateWork: dateWorkOf(fit) } }),
};
