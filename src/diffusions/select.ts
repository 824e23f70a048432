import type { Meter } from '../core/calling/meter.js';
import { UNSET } from '../core/doubles.js';
import { floorsOf } from '../core/model/space/domain.js';
import type { Model } from '../core/model/model.js';
import type { TimeChange } from '../core/model/time-change.js';
import { constantDiffusion } from './constant.js';
import { EulerDiffusion } from './euler.js';
import type { Diffusion } from './stepping/diffusion.js';
import { samplerOf } from './stepping/exact-dynamics.js';
import { withFirstStepWeights } from './stepping/first-step-weights.js';
import type { SquareRootEdge } from './stepping/square-root-edges.js';

// The processes. Each ready-made one has a file, with its exact or higher-order transition. Any other takes Euler–Maruyama
// steps in `euler.ts`. `degenerate.ts` and `stand-in.ts` move a singular σ into the driver, as Warin's paper does.

/** Whether nothing better than Euler steps on mu and sigma is known. */
export const takesEulerSteps = ({ problem, mu, sigma }: Model): boolean =>
  !samplerOf(problem) && ![mu, sigma].every((coefficient) => (coefficient.original ?? coefficient).constant);

/** A sampler that keeps the user's time, driven by the solver's. */
function onClock(diffusion: Diffusion, timeChange: TimeChange): Diffusion {
  const end = { t: UNSET };
  return {
    ...diffusion,
    stepInPlace: undefined,
    advance(move, random) {
      const { t, dt } = move;
      end.t = t + dt;
      const { t: from, rate } = timeChange.read(move);
      move.t = from;
      // A move too short to show on the user's clock still needs its noise.
      move.dt = timeChange.read(end).t - from || rate * dt;
      diffusion.advance(move, random);
      move.t = t;
      move.dt = dt;
    },
  };
}

/** The most exact sampler that the model allows, unless a run has begun with `euler` steps and must keep to them. */
export function diffusionOf(
  model: Model,
  meter: Meter,
  euler = takesEulerSteps(model),
  edges: SquareRootEdge[] = [],
): Diffusion {
  if (euler) return new EulerDiffusion(model, meter.timer(), edges);
  const { problem, t0, T, x0, timeChange } = model;
  const [mu, sigma] = [model.mu, model.sigma].map((coefficient) => coefficient.original ?? coefficient);
  const sampler = samplerOf(problem);
  const own =
    sampler?.({ t: t0, x: x0, horizon: T - t0 || 1, timer: meter.timer(), steady: model.isNeighbour }) ??
    constantDiffusion(mu.values, sigma);
  const weighed = own.exactWeights ? own : withFirstStepWeights(own, mu, sigma, floorsOf(problem, x0.length));
  return timeChange ? onClock(weighed, timeChange) : weighed;
}
