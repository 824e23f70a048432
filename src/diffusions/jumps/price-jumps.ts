import { range } from '../../core/arrays.js';
import { badInput } from '../../core/errors.js';
import { between, finite, optional, positive, record, whole } from '../../core/input/checks.js';
import { isList } from '../../core/input/vectors.js';
import type { PriceLaw } from '../../core/model/jump-laws.js';
import { withPriceLaw } from '../../core/model/jumps-and-events.js';
import type { Jump } from '../../core/api/problem.js';
import { normalAt } from '../../core/sampling/draws.js';

type Factor = Pick<PriceLaw, 'meanChange' | 'logFactorAt' | 'logFactor'>;

function priceJumps(given: { rate: number; coordinates?: readonly number[] }, factor: Factor): Jump {
  const rate = between('rate', given.rate, 0, Infinity);
  const listed = optional('coordinates', given.coordinates, (field, value) => {
    if (!isList(value) || value.length === 0 || new Set(Array.from(value)).size < value.length)
      throw badInput(field, value, 'Give an array of different indices of x0, or leave it out for all.');
    return Array.from(value, (entry, k) => whole(`${field}[${k}]`, entry, 0));
  });
  const law = (d: number): PriceLaw => {
    if (listed?.some((i) => i >= d))
      throw badInput('coordinates', listed, `x0 has ${d} entries. Give indices from 0 to ${d - 1}.`);
    return { ...factor, rate, coordinates: listed ?? range(d) };
  };
  return withPriceLaw(
    {
      rate: (_t, x) => rate * (listed ?? x).length,
      to(_t, x, random) {
        // One uniform picks the coordinate and, by what is left of it, the size. Strata then cover both.
        const scaled = random.uniform() * (listed ?? x).length;
        const index = Math.floor(scaled);
        const place = Array.from(x);
        place[listed?.[index] ?? index] *= Math.exp(factor.logFactorAt(scaled - index || 0.5));
        return place;
      },
      compensated: true,
    },
    law,
  );
}

/**
 * Merton's jumps. Each of `coordinates`, all by default, jumps by itself at `rate`, and is multiplied by a factor whose logarithm is
 * normal with this `mean` and `deviation`. They are compensated, so `mu` stays the mean drift.
 *
 * @example
 * ```ts
 * import { geometricBrownian, mertonJumps, solve } from 'nested-pde';
 *
 * const call = solve({
 *   ...geometricBrownian({ drift: 0.05, volatility: 0.15 }),
 *   jumps: mertonJumps({ rate: 0.1, mean: -0.9, deviation: 0.45 }),
 *   x0: [100],
 *   T: 0.25,
 *   f: (t, x, u) => -0.05 * u,
 *   g: (x) => Math.max(x[0] - 100, 0),
 * });
 * ```
 * @category Diffusions
 */
export function mertonJumps(parameters: {
  rate: number;
  mean: number;
  deviation: number;
  coordinates?: readonly number[];
}): Jump {
  record('mertonJumps', parameters, ['rate', 'mean', 'deviation', 'coordinates'], '');
  const mean = finite('mean', parameters.mean);
  const deviation = between('deviation', parameters.deviation, 0, Infinity);
  return priceJumps(parameters, {
    meanChange: Math.expm1(mean + 0.5 * deviation ** 2),
    logFactorAt: (uniform) => mean + deviation * normalAt(uniform),
    logFactor: (random) => mean + deviation * random.normal(),
  });
}

/**
 * Kou's jumps. As {@link mertonJumps}, but the factor's logarithm is up with the chance `upChance`, and exponential of rate `upDecay`
 * or `downDecay`.
 *
 * @example
 * ```ts
 * import { kouJumps } from 'nested-pde';
 *
 * const jumps = kouJumps({
 *   rate: 0.1,
 *   upChance: 0.35,
 *   upDecay: 3,
 *   downDecay: 3,
 * });
 * ```
 * @category Diffusions
 */
export function kouJumps(parameters: {
  rate: number;
  upChance: number;
  upDecay: number;
  downDecay: number;
  coordinates?: readonly number[];
}): Jump {
  record('kouJumps', parameters, ['rate', 'upChance', 'upDecay', 'downDecay', 'coordinates'], '');
  const up = between('upChance', parameters.upChance, 0, 1);
  const upDecay = finite('upDecay', parameters.upDecay);
  if (upDecay <= 1)
    throw badInput('upDecay', upDecay, 'Give a number above 1, or the mean of the factor is infinite.');
  const downDecay = positive('downDecay', parameters.downDecay);
  const logFactorAt = (uniform: number): number =>
    uniform > 1 - up ? -Math.log((1 - uniform) / up) / upDecay : Math.log(uniform / (1 - up)) / downDecay;
  return priceJumps(parameters, {
    meanChange: up / (upDecay - 1) - (1 - up) / (downDecay + 1),
    logFactorAt,
    logFactor: (random) => logFactorAt(random.uniform()),
  });
}
