import { UNSET } from '../core/doubles.js';
import { record } from '../core/input/checks.js';
import { coefficientOf } from '../core/input/coefficient.js';
import { areEvents, areJumps } from '../core/input/jumps-and-events.js';
import { checkProblem } from '../core/input/problem.js';
import { unionOfUses } from '../core/input/uses.js';
import { covariance } from '../core/model/functions.js';
import type { CalledProblem } from '../core/model/model.js';
import type { Dynamics, Problem } from '../core/api/problem.js';
import { asMember, membershipOf } from '../core/api/system.js';

/**
 * The same equation, written on another process. This is the paper's rewrite: the solver simulates
 * $(\hat\mu, \hat\sigma)$, and the difference moves into the driver,
 *
 * $$\hat f = f + (\mu - \hat\mu) \cdot Du + \tfrac12 (\sigma\sigma^\top - \hat\sigma\hat\sigma^\top) : D^2u.$$
 *
 * Use it to replace a degenerate process, or one that needs Euler steps, by one that is sampled exactly. The
 * closer the stand-in, the faster the solve. The original `mu` and `sigma` must be finite wherever it goes.
 *
 * @example
 * ```ts
 * import {
 *   ornsteinUhlenbeck,
 *   solve,
 *   withStandIn,
 *   type Problem,
 * } from 'nested-pde';
 *
 * const bond: Problem = {
 *   x0: [0.3],
 *   T: 1,
 *   mu: (t, x) => 0.1 * (0.3 - x[0]),
 *   sigma: (t, x) => 0.1 * Math.sqrt(Math.max(x[0], 0)),
 *   f: (t, x, u) => -x[0] * u,
 *   g: () => 1,
 * };
 * solve(
 *   withStandIn(
 *     bond,
 *     ornsteinUhlenbeck({
 *       speed: 0.1,
 *       mean: 0.3,
 *       sigma: 0.1 * Math.sqrt(0.3),
 *     }),
 *   ),
 * );
 * ```
 * @category Diffusions
 */
export function withStandIn(problem: Problem, standIn: Dynamics): Problem {
  record('standIn', standIn, ['mu', 'sigma']);
  const { d, t0, x0, mu, sigma } = checkProblem(problem);
  const sameDrift = standIn.mu === problem.mu;
  const newMu = sameDrift ? mu : coefficientOf(standIn, 'mu', t0, x0);
  const newSigma = coefficientOf(standIn, 'sigma', t0, x0);
  const diagonal = sigma.columns + newSigma.columns === 0;
  const constant = sigma.constant && newSigma.constant;
  const halfGap = (i: number, j: number): number =>
    (i === j ? 0.5 : 1) * (covariance(sigma, i, j) - covariance(newSigma, i, j));

  // The entries of the upper triangle on which the two covariances can differ.
  const entries: [number, number][] = [];
  for (let i = 0; i < d; i++) {
    for (let j = i; j < (diagonal ? i + 1 : d); j++) {
      const rounding = 1e-13 * Math.sqrt(covariance(newSigma, i, i) * covariance(newSigma, j, j));
      if (!constant || Math.abs(halfGap(i, j)) > rounding) entries.push([i, j]);
    }
  }
  const gaps = Float64Array.from(entries, ([i, j]) => halfGap(i, j));

  const clock = { t: UNSET };
  const f: CalledProblem['f'] = (t, x, u, du, d2u, all) => {
    let total = (problem as CalledProblem).f(t, x, u, du, d2u, all);
    if (typeof total !== 'number') return total;
    clock.t = t;
    if (!sameDrift) {
      mu.update(clock, x);
      newMu.update(clock, x);
      for (let i = 0; i < d; i++) total += (mu.values[i] - newMu.values[i]) * du[i];
    }
    sigma.update(clock, x);
    newSigma.update(clock, x);
    for (let k = 0; k < entries.length; k++) {
      const i = entries[k][0];
      const j = entries[k][1];
      total += (constant ? gaps[k] : halfGap(i, j)) * d2u[i * d + j];
    }
    return total;
  };
  const rewritten: Problem = {
    x0,
    t0,
    T: problem.T,
    // A method of a class needs its own `this`.
    mu: sameDrift && typeof problem.mu === 'function' ? problem.mu.bind(problem) : standIn.mu,
    sigma: standIn.sigma,
    f,
    g: (x) => problem.g(x),
    dg: problem.dg?.bind(problem),
    d2g: problem.d2g?.bind(problem),
    approximation: problem.approximation?.bind(problem),
    boundary: problem.boundary,
    exercise: problem.exercise,
    jumps: areJumps(problem.jumps) ? problem.jumps : undefined,
    events: areEvents(problem.events) ? problem.events : undefined,
    uses: unionOfUses(problem.uses ?? problem.f.uses, { gradient: !sameDrift, hessian: entries }),
  };
  const membership = membershipOf(problem);
  return membership ? asMember(rewritten, membership) : rewritten;
}
