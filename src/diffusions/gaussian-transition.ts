import { badInput, InputError, messageOf } from '../core/errors.js';
import { callable, record } from '../core/input/checks.js';
import { readCoefficient } from '../core/input/coefficient.js';
import { columnsOf } from '../core/input/vectors.js';
import type { Borrowed, Drift, Dynamics, Matrix, Vector, Volatility } from '../core/api/problem.js';
import { AffineDiffusion, type AffineStep } from './stepping/affine.js';
import { withSampler } from './stepping/exact-dynamics.js';
import type { FlatMatrix } from './stepping/gaussian-step.js';

/** A linear process together with its exact transition. */
export interface GaussianTransition extends Dynamics {
  /**
   * The law of $X_{t+dt} = A X_t + B + C G$, where $G$ is standard normal. `A` and `C` take the forms of a
   * constant `sigma`, and `B` those of a constant `mu`. Their shapes must not change, and they may be reused.
   */
  transition(
    t: number,
    dt: number,
  ): { A: number | Vector | Matrix; B: number | Vector; C: number | Vector | Matrix };
}

function userStep(source: GaussianTransition, d: number, t0: number, horizon: number): AffineStep {
  const call = (t: number, dt: number): Partial<ReturnType<GaussianTransition['transition']>> => {
    try {
      return source.transition(t, dt) ?? {};
    } catch (cause) {
      throw new InputError('transition', `transition threw at t = ${t}, dt = ${dt}: ${messageOf(cause)}`, {
        cause,
      });
    }
  };
  const shaped = (columns: number): FlatMatrix => ({
    values: new Float64Array(d * Math.max(1, columns)),
    columns,
  });
  const first = call(t0, horizon);
  const parts = { A: shaped(columnsOf(first.A) && d), B: shaped(0), C: shaped(columnsOf(first.C)) };
  const names = ['A', 'B', 'C'] as const;
  const prepare = ({ t, dt }: { t: number; dt: number }): boolean => {
    const result = call(t, dt);
    for (const name of names) {
      if (readCoefficient(result[name], d, parts[name].columns, parts[name].values)) continue;
      const remedy = `That is at t = ${t}, dt = ${dt}. Give finite numbers for ${d} coordinates, always in one shape.`;
      throw badInput(`transition.${name}`, result[name], remedy);
    }
    return true;
  };
  prepare({ t: t0, dt: horizon });
  return { a: parts.A, b: parts.B.values, c: parts.C, isotropic: false, noiseScale: 1, prepare };
}

/** The same coefficient as a fresh object, which can be marked without touching the user's own. */
function fresh<C extends Drift | Volatility>(coefficient: C): C & object {
  if (typeof coefficient === 'object' && coefficient !== null && 'into' in coefficient) {
    const { columns } = coefficient as { columns?: number };
    return { columns, into: coefficient.into.bind(coefficient) } as unknown as C & object;
  }
  return ((t: number, x: Borrowed) =>
    typeof coefficient === 'function' ? coefficient(t, x) : coefficient) as C & object;
}

/**
 * A process that is sampled through your own exact transition
 *
 * $$X_{t+dt} = A X_t + B + C G.$$
 *
 * `mu` and `sigma` must describe the same process, since the solver uses both descriptions.
 *
 * @example
 * ```ts
 * import { gaussianTransition, solve } from 'nested-pde';
 *
 * // Position and velocity: noise enters the velocity alone.
 * const kinetic = gaussianTransition({
 *   mu: (t, x) => [x[1], 0],
 *   sigma: [0, 1],
 *   transition: (t, dt) => ({
 *     A: [
 *       [1, dt],
 *       [0, 1],
 *     ],
 *     B: 0,
 *     C: [
 *       [dt ** 1.5 / Math.sqrt(12), dt ** 1.5 / 2],
 *       [0, Math.sqrt(dt)],
 *     ],
 *   }),
 * });
 * solve({
 *   ...kinetic,
 *   x0: [0, 1],
 *   T: 1,
 *   f: () => 0,
 *   g: (x) => Math.cos(x[0]),
 * });
 * ```
 * @category Diffusions
 */
export function gaussianTransition(process: GaussianTransition): Dynamics {
  record('gaussianTransition', process, ['mu', 'sigma', 'transition'], '');
  callable('transition', process.transition, '(t, dt) => ({ A, B, C })');
  return withSampler(
    fresh(process.mu),
    fresh(process.sigma),
    ({ t, x, horizon }) => new AffineDiffusion(userStep(process, x.length, t, horizon)),
  );
}
