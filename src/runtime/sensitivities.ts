import { badInput } from '../core/errors.js';
import { callable } from '../core/input/checks.js';
import { centreOf, checkParameters, type Family, type ParameterValues } from '../core/input/family.js';
import type { AsyncOptions, Options } from '../core/api/options.js';
import type { Problem, ProblemModule } from '../core/api/problem.js';
import type { Sensitivity, SensitivitySolution } from '../core/api/sensitivities.js';
import { sensitivitiesAtMaturity } from '../estimators/sensitivities/maturity.js';
import { UNKNOWN } from '../estimators/sensitivities/report.js';
import { callOf, runHere, runLater, type Launch } from './launch.js';
import { Session } from './local/session.js';
import { isModule } from './workers/load.js';

function sensitivityRun<Name extends string>(
  given: unknown,
  options: AsyncOptions,
): Launch<SensitivitySolution<Name>> & { parameters: ParameterValues } {
  const parameters = checkParameters(given);
  const names = Object.keys(parameters);
  if (options?.method === 'nested')
    throw badInput(
      'method',
      'nested',
      "It gives no sensitivities. Use 'multilevel', the default, with a tolerance in place of particles.",
    );
  if (options?.checkpoint !== undefined)
    throw badInput('checkpoint', options.checkpoint, 'A run for sensitivities cannot be saved. Drop it.');
  const call = callOf(undefined, options);
  const settings = { ...call.settings, sensitivities: names };
  let session: Session;
  return {
    parameters,
    open: (problem, shared) => (session = new Session(problem, { ...call, settings }, shared)),
    finish([solution]) {
      const { model } = session;
      const unsampled = (): Record<string, Sensitivity> =>
        model.t0 === model.T
          ? sensitivitiesAtMaturity(model, settings)
          : Object.fromEntries(names.map((name) => [name, { ...UNKNOWN }]));
      return (
        'sensitivities' in solution ? solution : { ...solution, sensitivities: unsampled() }
      ) as SensitivitySolution<Name>;
    },
  };
}

function centreFor(problemOf: unknown, parameters: ParameterValues): Problem {
  callable('problemOf', problemOf, '(parameters) => problem');
  return centreOf({ parameters, problemOf: problemOf as Family['problemOf'] });
}

/**
 * Finds $u(t_0, x_0)$, and its derivative in each of `parameters`. A parameter may enter the problem anywhere, and may be 0 or at
 * the edge of what is allowed. `problemOf` is called at values near the given ones, and must be pure.
 *
 * A `relativeTolerance` holds for each derivative too. A `tolerance` holds for the change in $u$ that a tenth of each parameter
 * makes. With neither, each derivative aims at 0.2%, for a part of `maxSeconds`. There is no `checkpoint` and no nested method.
 *
 * @throws {@link InputError} before any sampling, for a bad field or option, or a parameter that cannot vary.
 * @example
 * ```ts
 * import { geometricBrownian, solveSensitivities } from 'nested-pde';
 *
 * const { sensitivities } = solveSensitivities(
 *   ({ spot, volatility }) => ({
 *     ...geometricBrownian({ drift: 0, volatility }),
 *     x0: [spot],
 *     T: 1,
 *     f: () => 0,
 *     g: (x) => Math.max(x[0] - 100, 0),
 *   }),
 *   { spot: 100, volatility: 0.2 },
 *   { relativeTolerance: 0.01 },
 * );
 * sensitivities.volatility.value; // The vega.
 * ```
 * @category Solving
 */
export function solveSensitivities<Name extends string>(
  problemOf: (parameters: Record<Name, number>) => Problem,
  parameters: Record<Name, number>,
  options: Options = {},
): SensitivitySolution<Name> {
  const { open, finish, parameters: checked } = sensitivityRun<Name>(parameters, options);
  if (isModule(problemOf))
    throw badInput(
      'problemOf',
      problemOf,
      'A module can only be loaded asynchronously: call solveSensitivitiesAsync.',
    );
  return finish(runHere(() => open(centreFor(problemOf, checked)), options, 'solveSensitivitiesAsync'));
}

/**
 * As {@link solveSensitivities}, run as {@link solveAsync} runs. A module's export is called with its `args` and then the
 * parameters. It returns the problem, or else a function from the parameters to the problem.
 *
 * @category Solving
 */
export async function solveSensitivitiesAsync<Name extends string>(
  source: ((parameters: Record<Name, number>) => Problem) | ProblemModule,
  parameters: Record<Name, number>,
  options: AsyncOptions = {},
): Promise<SensitivitySolution<Name>> {
  const { open, finish, parameters: checked } = sensitivityRun<Name>(parameters, options);
  return finish(
    await runLater(isModule(source) ? source : centreFor(source, checked), open, options, checked),
  );
}
