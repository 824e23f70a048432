import type { Demands } from '../../../fits/trainer.js';
import type { Job } from '../../estimator.js';
import { shapeIn } from '../control/learned/linearised.js';
import { periodFactsOf } from '../plain/plain-periods.js';
import type { Inspection } from '../plan.js';
import { layoutOf } from '../sampling/design.js';
import { allowsOwnBounds } from './schemes.js';

/** Training starts on the plain process's steps, or on this many for each e-fold of its discount. */
const FIRST_STEPS = { perDecay: 4, most: 48 };

/** What a run asks of the trainers. */
export function demandsOf({ settings }: Job, inspection: Inspection, rough = false): Demands {
  const { process, equation, constraints, scales, optima } = inspection;
  const decays = Math.abs(equation.slope) * process.horizon;
  return {
    shape: shapeIn(inspection, layoutOf(inspection)),
    horizon: process.horizon,
    steps: Math.min(FIRST_STEPS.most, Math.max(process.eulerSteps, Math.ceil(FIRST_STEPS.perDecay * decays))),
    smooth: equation.smooth,
    rough,
    pull: scales.pull,
    optima,
    periods: periodFactsOf(inspection),
    megabytes: settings.maxMemoryMB,
    constrained: constraints?.onlyJumps === false,
    endless: Boolean(constraints?.endless),
    allowsOwnBounds: allowsOwnBounds(settings, inspection),
    // A surface is the fit itself, and a stopping rule reads its level.
    settles: settings.surface !== undefined || constraints?.dates != null,
    equations: constraints?.equations.length ?? 0,
  };
}
