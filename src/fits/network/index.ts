import type { FitKind } from '../kind.js';
import { networkNodeWork } from './cost.js';
import { blankWith } from './features/frame.js';
import { isWarpOnly, type NetworkFit } from './form.js';
import { Network } from './network.js';
import { networkTrainer } from './trainer.js';

// A network of one hidden layer, fitted to the equation by least-squares collocation. `form.ts` defines it, and `network.ts`
// evaluates it. `features/` chooses its inputs, `least-squares/` takes Levenberg–Marquardt steps and adds units greedily, and
// `trainer.ts` orders those, as `tasks.ts`, into stages.

export const network: FitKind<NetworkFit> = {
  owns: (fit) => 'parameters' in fit,
  form: {
    approximation: (context, fit, layout, covariance) => new Network(context, fit, layout, covariance),
    // In a system it is only a first guess, and serves every equation.
    componentOf: (fit) => fit,
    nodeWork: networkNodeWork,
    blankWith,
  },
  trainer: networkTrainer,
  errorTerms: (fit) => ({ isAnalytic: isWarpOnly(fit), isWide: fit.spread.length > 2 && !isWarpOnly(fit) }),
};
