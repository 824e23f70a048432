import type { Borrowed } from '../api/problem.js';
import { Events } from '../model/jumps-and-events.js';
import { mapFunctions, type ArgumentMap, type FunctionName } from '../model/mapping.js';
import { mapEquations, type CalledProblem, type Model } from '../model/model.js';
import type { Domain } from '../model/space/domain.js';
import { domainAt, enclosureBefore } from '../model/space/enclosure.js';

/**
 * f and g on all of space, from calls inside the domain alone. It is copied as text, like the call loops.
 *
 * Outside, f is taken at the nearest point, and g is the parabola through three points inside. So finite differences
 * of g keep their order up to the boundary.
 */
function extension(
  problem: CalledProblem,
  domainAt: (t: number) => Domain,
  final: Domain,
  d: number,
): Pick<CalledProblem, 'f' | 'g' | 'approximation'> {
  const edge = new Float64Array(d);
  const y = new Float64Array(d);
  const nearest = (domain: Domain, x: Borrowed): Float64Array => (edge.set(x), domain.project(edge));
  const extrapolated = (domain: Domain, fn: (x: Borrowed) => number, x: Borrowed): number => {
    nearest(domain, x);
    const [first, second, third] = [0, 1, 2].map((times) => {
      for (let i = 0; i < d; i++) y[i] = edge[i] + times * (edge[i] - x[i]);
      return fn(domain.project(y));
    });
    return 3 * (first - second) + third;
  };
  return {
    f(t, x, u, du, d2u, all) {
      const domain = domainAt(t);
      return problem.f(t, domain.contains(x) ? x : nearest(domain, x), u, du, d2u, all);
    },
    g: (x) => (final.contains(x) ? problem.g(x) : extrapolated(final, (point) => problem.g(point), x)),
    approximation:
      problem.approximation &&
      ((t, x) =>
        domainAt(t).contains(x)
          ? problem.approximation!(t, x)
          : extrapolated(domainAt(t), (point) => problem.approximation!(t, point), x)),
  };
}

/** Takes a function at the nearest point of the domain. */
function keptInside(model: Model): ArgumentMap {
  const edge = new Float64Array(model.d);
  return {
    x(clock, x) {
      const domain = domainAt(model, clock)!;
      return domain.contains(x) ? x : (edge.set(x), domain.project(edge));
    },
  };
}

/** u just before T: g after any events there, or the payoff if one may stop there and that is larger. */
function withLastDate(model: Model): CalledProblem {
  const { problem, exercise, T } = model;
  const events = new Events(model);
  const stops = exercise !== null && exercise.dates?.includes(T) !== false;
  if (!stops && !events.on({ t: T })) return problem;
  const [clock, { x0, mu, sigma }] = [{ t: T }, problem];
  const own = (x: Borrowed): number => problem.g(x);
  const goingOn = events.on({ t: T }) ? events.before(clock, own) : own;
  const g = (x: Borrowed): number => {
    const value = goingOn(x);
    return stops && Number.isFinite(value) ? Math.max(value, exercise.payoff(clock, x)) : value;
  };
  return { x0, T, mu, sigma, f: problem.f.bind(problem), g };
}

/** The model with functions that may be called anywhere, and that call the user's only inside the domain. */
export const confined = (model: Model): Model => mapEquations(model, confinedEquation);

function confinedEquation(model: Model): Model {
  const { problem, domain, d, moving } = model;
  const own = withLastDate(model);
  if (!domain && own === problem) return model;
  const { x0, T, mu, sigma } = problem;
  const extended = domain
    ? model.machine.isolate(extension, problem)(
        own,
        moving ? (t) => moving.at({ t }).domain! : () => domain,
        enclosureBefore(model, { t: T }).domain!,
        d,
      )
    : { f: own.f, g: own.g };
  // The number of parameters that f declares tells whether it may read a Hessian.
  Object.defineProperty(extended.f, 'length', { value: problem.f.length });
  // Where walls move, a point that is only tried lies in the domain of some time, which may not be its own.
  const leaves = (name: FunctionName): boolean =>
    name === 'mu' || name === 'sigma' || (name === 'payoff' && moving !== null);
  return {
    ...mapFunctions(model, (name) => (domain && leaves(name) ? keptInside(model) : undefined)),
    problem: { x0, T, mu, sigma, uses: problem.uses ?? problem.f.uses, ...extended },
  };
}
