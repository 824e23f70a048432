import { range } from '../../core/arrays.js';
import { covariance } from '../../core/model/functions.js';
import type { Model } from '../../core/model/model.js';
import { digest } from './digest.js';

// How version 1 files identify their problem. It must give what it gave when they were written.

type FingerprintV1 = Record<'x0' | 'T' | 'mu' | 'sigma' | 'f' | 'g' | 'approximation', string>;

const PROBES = 96;

/** A fixed sequence in (−1, 1) that owes nothing to the random streams, which may change between releases. */
const wobble = (probe: number, slot: number): number =>
  2 * (((probe + 1) * (0.7548776662 + 0.569840291 * slot)) % 1) - 1;

/** Ten digits, so that the last bit of a cosine on another machine does not count as a change. */
function outcome(evaluate: () => unknown): string {
  try {
    const value = evaluate();
    if (!(value instanceof Float64Array))
      return typeof value === 'number' ? value.toPrecision(10) : typeof value;
    return value.reduce((total, entry, k) => total + entry * (2 + wobble(0, k)), 0).toPrecision(10);
  } catch {
    return 'fails';
  }
}

/** Identifies a problem by what its functions return, near x0 and far from it. Their text would miss parameters. */
export function fingerprintV1({ problem, d, t0, T, x0, mu, sigma }: Model): FingerprintV1 {
  sigma.update({ t: t0 }, x0);
  const spread = x0.map(
    (entry, i) => Math.sqrt(covariance(sigma, i, i) * (T - t0)) || 0.2 * Math.max(1, Math.abs(entry)),
  );
  // Past 2,000 dimensions a Hessian is too large to make unless f declares it.
  const d2u = new Float64Array(d <= 2000 || problem.f.length > 4 ? d * d : 0);
  const rows = range(PROBES).map((probe) => {
    const t = t0 + (T - t0) * (0.5 + 0.5 * wobble(probe, 0));
    const x = x0.map((entry, i) => entry + [0.5, 2, 6][probe % 3] * spread[i] * wobble(probe, 3 + i));
    const g = outcome(() => problem.g(x));
    const size = [1, 0.03, 30, 1][probe % 4];
    const u = (probe % 2 === 0 && Number(g) ? Number(g) : size) * (1 + 2 * wobble(probe, 1));
    const du = x0.map((_, i) => size * wobble(probe, 3 + d + i));
    if (probe < 4 || d <= 100) {
      for (let k = 0; k < d2u.length; k++)
        d2u[k] = size * wobble(probe, 2 + (1 + (k % d)) * (1 + Math.floor(k / d)));
    }
    return {
      mu: outcome(() => (mu.update({ t }, x), mu.values)),
      sigma: outcome(() => (sigma.update({ t }, x), sigma.values)),
      f: outcome(() => problem.f(t, x, u, du, d2u)),
      g: g + outcome(() => Boolean(problem.dg && problem.d2g) && 1),
      approximation: outcome(() => problem.approximation?.(t, x)),
    };
  });
  const part = (name: keyof (typeof rows)[number]): string => digest(rows.map((row) => row[name]).join());
  return {
    x0: digest(x0.join()),
    T: digest([t0, T].join()),
    mu: part('mu'),
    sigma: part('sigma'),
    g: part('g'),
    f: part('f'),
    approximation: part('approximation'),
  };
}
