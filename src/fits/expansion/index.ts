import type { FitKind } from '../kind.js';
import { expansionNodeWork } from './cost.js';
import { Expansion } from './expansion.js';
import { expansionOfEquation, isExpansion, type ExpansionFit } from './form.js';
import { expansionTrainer } from './trainer.js';

// A quadratic form plus splines on ridges (projection pursuit), fitted backwards in time by regression Monte Carlo. `form.ts`
// defines it, and `expansion.ts` evaluates it. `sweeps/` has one backward pass, and `trainer.ts` repeats that on a richer basis.

export const expansion: FitKind<ExpansionFit> = {
  owns: isExpansion,
  form: {
    approximation: (context, fit, layout, covariance) => new Expansion(context, fit, layout, covariance),
    componentOf: expansionOfEquation,
    nodeWork: expansionNodeWork,
  },
  trainer: expansionTrainer,
  errorTerms: () => ({ isWide: true }),
};
