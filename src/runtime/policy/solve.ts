import { host } from '#host';
import { controllerOf, type Controller } from '../../control/controller.js';
import type { Policy } from '../../core/api/control.js';
import type { Problem, ProblemModule } from '../../core/api/problem.js';
import type { AsyncSurfaceOptions, SurfaceOptions } from '../../core/api/surface.js';
import { badInput } from '../../core/errors.js';
import { checkProblem } from '../../core/input/problem.js';
import { readVector, toVector } from '../../core/input/vectors.js';
import { startOf, type Model } from '../../core/model/model.js';
import { UNBOUNDED } from '../../error/budget.js';
import { Feedback } from '../../estimators/policy/feedback.js';
import type { PolicyFacts } from '../../estimators/policy/planner.js';
import { performanceOf } from '../../estimators/policy/report.js';
import { startsFor } from '../../estimators/surface/places.js';
import { runHere, runLater, type Launch } from '../launch.js';
import { surfaceOf } from '../surface/evaluate.js';
import { functionRun } from '../surface/solve.js';
import { readPolicy, writePolicy, type StoredPolicy } from './format.js';

// `solvePolicy` and `loadPolicy`. A policy is a surface and its feedback, and `format.ts` is its saved form.

function checkController({ problem }: Model): Controller {
  const controller = controllerOf(problem);
  if (controller) return controller;
  throw badInput(
    'problem',
    problem,
    'A policy needs one that controlProblem has made, with its own mu and sigma. For any other, call solveSurface.',
  );
}

function policyOf(model: Model, stored: StoredPolicy): Policy {
  const controller = checkController(model);
  const place = new Float64Array(model.d);
  const { achieved, loss } = stored.performance;
  let feedback: Feedback | undefined;
  return {
    ...surfaceOf(model, stored.surface),
    control(t, x) {
      if (typeof t !== 'number' || Number.isNaN(t)) throw badInput('t', t, 'Give a number.');
      if (!readVector(x, model.d, place)) toVector('x', x, model.d);
      const best = (feedback ??= new Feedback(model, controller, stored.surface)).controlAt(t, place);
      const control: number[] = [];
      for (let i = 0; i < best.length; i++) control.push(best[i]);
      return control;
    },
    achieved: { value: achieved.value, interval: [...achieved.interval] },
    loss,
    toJSON: () => writePolicy(stored),
  };
}

function policyRun(options: AsyncSurfaceOptions): Launch<Policy> {
  const run = functionRun(options, { policy: true }, (model, region) => {
    checkController(model);
    if (!(model.t0 < model.T))
      throw badInput('T', model.T, 'No time is left to steer in. Give a T after t0.');
    // A start on a wall that ends it is refused, as for a surface.
    return [...startsFor(model, null).map(() => startOf(model)), ...(region ? startsFor(model, region) : [])];
  });
  return {
    open: run.open,
    finish([solution]) {
      const blank = { ...performanceOf(undefined, solution.value), error: UNBOUNDED };
      const { achieved, loss, error }: PolicyFacts = { ...blank, ...solution };
      const { model, stored } = run.store(solution, error);
      return policyOf(model, { surface: stored, performance: { achieved, loss } });
    },
  };
}

/**
 * Finds a feedback for a {@link controlProblem}, and measures what it achieves from `x0` and how far that is from the optimum. The
 * tolerance is on that `loss`, and on the half-width of `achieved`. With a `region` it is trained on all of that too.
 *
 * @throws {@link InputError} before any sampling, for a bad field or option.
 * @example
 * ```ts
 * import { controlProblem, solvePolicy } from 'nested-pde';
 *
 * const policy = solvePolicy(
 *   controlProblem({
 *     x0: [1],
 *     T: 1,
 *     controls: { lower: [-1], upper: [1] },
 *     mu: (t, x, a) => a,
 *     sigma: 0.5,
 *     cost: (t, x, a) => a[0] ** 2,
 *     g: (x) => 4 * x[0] ** 2,
 *   }),
 *   { tolerance: 0.01 },
 * );
 * policy.control(0.5, [0.2]);
 * ```
 * @category Control
 */
export function solvePolicy(problem: Problem, options: SurfaceOptions = {}): Policy {
  const { open, finish } = policyRun(options);
  return finish(runHere(() => open(problem), options, 'solvePolicyAsync'));
}

/**
 * As {@link solvePolicy}, run as {@link solveAsync} runs. An aborted run returns the best policy so far.
 *
 * @category Control
 */
export async function solvePolicyAsync(
  source: Problem | ProblemModule,
  options: AsyncSurfaceOptions = {},
): Promise<Policy> {
  const { open, finish } = policyRun(options);
  return finish(await runLater(source, open, options));
}

/**
 * Restores a policy from what `JSON.stringify(policy)` wrote: as text, as bytes or parsed.
 *
 * @throws {@link InputError} if `saved` is damaged, is not a policy, or belongs to another problem.
 * @category Control
 */
export function loadPolicy(problem: Problem, saved: unknown): Policy {
  const model = checkProblem(problem, host.machine);
  checkController(model);
  return policyOf(model, readPolicy(model, saved));
}
