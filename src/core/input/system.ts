import { badInput, show } from '../errors.js';
import type { Problem } from '../api/problem.js';
import { asMember, type Equation } from '../api/system.js';
import { record } from './checks.js';
import { isInstance } from './data.js';
import { isList } from './vectors.js';

const SHARED = ['x0', 't0', 'T'] as const;
const OWN = ['mu', 'sigma', 'f', 'g', 'uses', 'boundary', 'exercise', 'jumps', 'events'] as const;

const inFull = (value: unknown): string => (isList(value) ? Array.from(value).join() : show(value));

/** An equation's fields, in a form that can be spread. A class's methods stay tied to their instance. */
function fieldsOf(equation: Equation): Partial<Problem> {
  if (!isInstance(equation)) return equation as Partial<Problem>;
  const tied = (value: unknown): unknown =>
    typeof value === 'function' ? Object.assign(value.bind(equation), value) : value;
  return Object.fromEntries(OWN.map((key) => [key, tied(equation[key])]));
}

/**
 * Couples equations that share $x$ and the horizon, and returns one problem for each. Any `solve` function takes one of those,
 * and finds that equation's $u$. A problem may be spread, to change its `x0`.
 *
 * @throws {@link InputError} for a bad shape. The equations' own fields are checked by `solve`.
 * @example
 * ```ts
 * import { solve, system } from 'nested-pde';
 *
 * const shared = { mu: 0, sigma: 0.3, g: () => 0.5 };
 * const [prey] = system({
 *   x0: [0],
 *   T: 1,
 *   equations: [
 *     { ...shared, f: (t, x, u, du, d2u, all) => u * (1 - all[1]) },
 *     { ...shared, f: (t, x, u, du, d2u, all) => u * (all[0] - 1) },
 *   ],
 * });
 * solve(prey).value;
 * ```
 * @category Solving
 */
export function system(
  definition: Pick<Problem, 'x0' | 't0' | 'T'> & { equations: readonly Equation[] },
): Problem[] {
  record('system', definition, [...SHARED, 'equations'], '');
  const { equations, ...shared } = definition;
  if (!Array.isArray(equations) || equations.length === 0)
    throw badInput('equations', equations, 'Give an array of one or more { mu, sigma, f, g }.');
  const problems = Array.from(equations, (equation: Equation, k) => {
    if (typeof equation !== 'object' || equation === null || isList(equation))
      throw badInput(`equations[${k}]`, equation, 'Give an object with mu, sigma, f and g.');
    for (const key of SHARED) {
      const own = (equation as Partial<Problem>)[key];
      if (own !== undefined && inFull(own) !== inFull(shared[key] ?? 0))
        throw badInput(
          `equations[${k}].${key}`,
          own,
          `All equations share ${key}. Give it once, beside equations.`,
        );
    }
    return { ...fieldsOf(equation), ...shared } as Problem;
  });
  return problems.map((problem, index) => asMember(problem, { problems, index }));
}
