import type { DeadlineTimer } from '../../core/calling/meter.js';
import type { Dynamics } from '../../core/api/problem.js';
import { Mark } from '../../core/mark.js';
import type { Diffusion } from './diffusion.js';

const SAMPLER = new Mark<Sampler>('sampler');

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
  return { mu: SAMPLER.attach(mu, sampler), sigma: SAMPLER.attach(sigma, sampler) };
}

/** The exact sampler, provided that neither half of the pair has been replaced. */
export const samplerOf = ({ mu, sigma }: Dynamics): Sampler | undefined => SAMPLER.ofPair(mu, sigma);
