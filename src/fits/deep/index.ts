import type { FitKind } from '../kind.js';
import { deepNodeWork } from './cost.js';
import { DeepNetwork } from './deep-network.js';
import type { DeepFit } from './form.js';
import { deepTrainer } from './trainer.js';

// A deep network, trained by policy iteration on its own paths, and for a control problem started from trajectory optimisation.
// `form.ts` defines it, `parts.ts` unpacks it and `deep-network.ts` evaluates it. `training/` has one run of iterations, and
// `trainer.ts` orders those, as `tasks.ts`, into stages.

export const deep: FitKind<DeepFit> = {
  owns: (fit) => 'weights' in fit,
  form: {
    approximation: (context, fit, layout, covariance) => new DeepNetwork(context, fit, layout, covariance),
    // Each equation's context picks its own output.
    componentOf: (fit) => fit,
    nodeWork: deepNodeWork,
  },
  trainer: deepTrainer,
  errorTerms: ({ weights, spans, quadratics }) => ({
    isWide: true,
    isAnalytic: weights.width === 0,
    isConstant: weights.width === 0 && !spans && !quadratics,
  }),
};
