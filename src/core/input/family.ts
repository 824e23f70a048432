import { badInput, InputError, messageOf, NestedPdeError, show } from '../errors.js';
import type { Model } from '../model/model.js';
import type { Problem } from '../api/problem.js';
import { finite } from './checks.js';
import { isList } from './vectors.js';

export type ParameterValues = Record<string, number>;

/** The problems that a function of some parameters gives. */
export interface Family {
  /** The values at which derivatives are wanted. */
  parameters: ParameterValues;
  problemOf(parameters: ParameterValues): Problem;
}

export function checkParameters(given: unknown): ParameterValues {
  if (typeof given !== 'object' || given === null || isList(given) || Object.keys(given).length === 0)
    throw badInput('parameters', given, 'Give one or more numbers by name, such as { volatility: 0.2 }.');
  return Object.fromEntries(
    Object.entries(given).map(([name, value]) => [name, finite(`parameters.${name}`, value)]),
  );
}

/** The problem with some parameters changed. */
export function memberOf({ parameters, problemOf }: Family, changes: ParameterValues = {}): Problem {
  const values = { ...parameters, ...changes };
  let problem: unknown;
  try {
    problem = problemOf({ ...values });
  } catch (cause) {
    if (cause instanceof NestedPdeError) throw cause;
    throw new InputError('problemOf', `problemOf threw at ${show(values)}: ${messageOf(cause)}`, { cause });
  }
  if (typeof problem === 'object' && problem !== null && !('then' in problem)) return problem as Problem;
  throw new InputError(
    'problemOf',
    `problemOf returned ${show(problem)} at ${show(values)}. Make it return a problem, at once.`,
  );
}

const families = new WeakMap<object, Family>();

/** The problem at the given values. It is solved like any other, and `familyOf` leads from it to its neighbours. */
export function centreOf(family: Family): Problem {
  const problem = memberOf(family);
  families.set(problem, family);
  return problem;
}

export const familyOf = ({ problem }: Model): Family => families.get(problem)!;
