import type { DeadlineTimer } from '../../core/calling/meter.js';
import type { Dynamics } from '../../core/api/problem.js';
import type { Diffusion } from './diffusion.js';

// A registered symbol, so that the ESM and CommonJS builds recognise each other's dynamics.
const SAMPLER = Symbol.for('nested-pde.sampler');

/** Builds the exact sampler for a start (t, x) and a horizon. On the same draws, a `steady` one moves little with its parameters. */
export type Sampler = (start: {
  t: number;
  x: Float64Array;
  horizon: number;
  timer: DeadlineTimer;
  steady?: boolean;
}) => Diffusion;

/** Ties an exact sampler to a pair of fresh functions. It travels with them when they are spread. */
export function withSampler(
  mu: Dynamics['mu'] & object,
  sigma: Dynamics['sigma'] & object,
  sampler: Sampler,
): Dynamics {
  return {
    mu: Object.assign(mu, { [SAMPLER]: sampler }),
    sigma: Object.assign(sigma, { [SAMPLER]: sampler }),
  };
}

/** The exact sampler, provided that neither half of the pair has been replaced. */
export function samplerOf({ mu, sigma }: Dynamics): Sampler | undefined {
  const [first, second] = [mu, sigma].map((half) => (half as { [SAMPLER]?: Sampler })[SAMPLER]);
  return first === second ? first : undefined;
}
