import { nudged, spaced } from '../../core/arrays.js';
import { terminalOf } from '../../core/calling/evaluator.js';
import { guarded } from '../../core/calling/guarded-calls.js';
import { isConstrained } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import type { Subject } from '../approximation/subject.js';
import type { Fit } from '../equation/forms.js';
import { evaluationCost, growthWork, shapeOf, stepWork } from '../fitting/cost.js';
import { GaussNewton } from '../fitting/gauss-newton.js';
import { grow } from '../fitting/growth.js';
import { reusedMemory } from '../kernels/workspace.js';
import { firstFit, type Outline } from '../setup/frame.js';
import { withProportions } from '../setup/proportions.js';
import { rivalDistances, viscosityFor, withViscosity } from '../setup/viscosity.js';
import { appraise } from './appraisal.js';
import type { TrainingResult, TrainingTask } from './schedule.js';

/** A warp is found by brute differences, ten parameters a coordinate, so it is tried only where g reads this few. */
const MOST_WARPED = 2;

/** The coordinates on which g depends, if a warp of them is worth trying. */
function warpableOf({ model, meter }: Subject, { smooth, points }: Outline, { frame }: Fit): number[] {
  const g = guarded(terminalOf(model, meter));
  const matters = (i: number): boolean =>
    spaced(points, 4).some(({ x }) => g(model.T, x) !== g(model.T, nudged(x, i, 0.1 * frame.scale[i])));
  const found: number[] = [];
  for (let i = 0; smooth && !isConstrained(model) && i < model.d && found.length <= MOST_WARPED; i++)
    if (matters(i)) found.push(i);
  return found.length > MOST_WARPED ? [] : found;
}

/** Runs the tasks of training. A result depends on its task and its random stream alone. */
export function trainerOf(
  subject: Subject,
  outlineOf: () => Outline,
): (task: TrainingTask, random: Random) => TrainingResult {
  const { meter } = subject;
  const allocate = reusedMemory();
  let current: { form: string; solver: GaussNewton } | null = null;

  const perform = (task: TrainingTask, random: Random): TrainingResult => {
    if (task.kind === 'start') {
      const found = outlineOf();
      const outline = withProportions(subject, { ...found, smooth: found.smooth && !task.rough });
      const plain = firstFit(subject, outline, task.steps, random);
      const viscosity = viscosityFor(subject, plain, outline, random);
      const viscous = withViscosity(subject, viscosity, plain.proportional);
      const fit = viscous === subject ? plain : firstFit(viscous, outline, task.steps, random);
      // A warp can follow one family of characteristics exactly, so it is no use where there may be several.
      return {
        work: 0,
        start: { fit, viscosity, warpable: viscous === subject ? warpableOf(subject, outline, fit) : [] },
      };
    }
    const { fit, steps, viscosity } = task;
    const equation = withViscosity(subject, viscosity, fit.proportional);
    const exploration = {
      reach: task.reach,
      steps,
      rivals: rivalDistances(task.firstViscosity, subject.horizon),
    };
    if (task.kind === 'appraise')
      return { work: 0, appraisal: appraise(equation, fit, steps, random) ?? undefined };
    if (task.kind === 'grow')
      return {
        work: growthWork(fit),
        grown: grow(equation, fit, exploration, task.budget, random) ?? undefined,
      };
    const form = JSON.stringify([{ ...fit, parameters: null }, viscosity]);
    if (current?.form !== form) current = { form, solver: new GaussNewton(equation, fit, allocate) };
    const { solver } = current;
    const step =
      solver.step(Float64Array.from(fit.parameters), task.damping, exploration, random) ?? undefined;
    return { work: stepWork(fit, solver.tries), step };
  };

  return (task, random) => {
    const before = { f: meter.f, g: meter.g };
    const result = perform(task, random);
    const cost = evaluationCost(
      shapeOf(subject),
      task.kind === 'start' ? { smooth: !task.rough, axes: [] } : task.fit,
    );
    // Each evaluation calls f once, and a linearisation once more for each entry that f reads.
    const evaluations = (meter.f - before.f) / (1 + subject.layout.width);
    return { ...result, work: result.work + evaluations * cost };
  };
}
