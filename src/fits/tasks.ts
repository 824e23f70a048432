import { nudged, spaced } from '../core/arrays.js';
import { terminalOf } from '../core/calling/evaluator.js';
import { guarded } from '../core/calling/guarded-calls.js';
import { isConstrained } from '../core/model/model.js';
import type { Random } from '../core/sampling/random.js';
import { reusedMemory } from '../numerics/workspace.js';
import type { Fit } from '../paths/approximation/approximation.js';
import { contextOver, type Context } from '../paths/approximation/context.js';
import { nodesOfCalls, nodeWorkOf, shapeOf } from '../paths/equation/cost.js';
import { Linearisation } from '../paths/equation/linearisation.js';
import { estimateErrors } from '../paths/pilot/a-posteriori.js';
import { meshFreeTerms } from '../paths/pilot/unsampled.js';
import { stiffCellsOf } from '../paths/walking/stiffness.js';
import { marchStepWork } from './expansion/cost.js';
import { isExpansion } from './expansion/form.js';
import { March } from './expansion/sweeps/march.js';
import { sweptContext } from './expansion/sweeps/substeps.js';
import { survey } from './expansion/sweeps/survey.js';
import type { SweepResult, SweepTask } from './expansion/trainer.js';
import { MOST_AXES } from './grid/form.js';
import { runGridTask, type GridResult, type GridTask } from './grid/trainer.js';
import { blankNodeWork, growthWork, stepWork } from './network/cost.js';
import { firstFit, fitOver } from './network/features/frame.js';
import { withProportions } from './network/features/proportions.js';
import type { NetworkFit } from './network/form.js';
import { GaussNewton } from './network/least-squares/gauss-newton.js';
import { grow } from './network/least-squares/growth.js';
import type { TrainingResult, TrainingTask } from './network/trainer.js';
import type { Outline } from './setup/outline.js';
import { subspaceOf } from './setup/subspace.js';
import { rivalDistances, viscosityFor, withViscosity } from './setup/viscosity.js';

/** A warp is found by brute differences, ten parameters a coordinate, so it is tried only where g reads this few. */
const MOST_WARPED = 2;

/** With no end, a network first follows u back from g over this many lifetimes, which picks the limit among the stationary solutions. */
const EXTENDED_LIFETIMES = 4;

/** The coordinates on which g depends, if a warp of them is worth trying. */
function warpableOf({ model, meter }: Context, { smooth, points }: Outline, { frame }: NetworkFit): number[] {
  const g = guarded(terminalOf(model, meter));
  const matters = (i: number): boolean =>
    spaced(points, 4).some(({ x }) => g(model.T, x) !== g(model.T, nudged(x, i, 0.1 * frame.scale[i])));
  const found: number[] = [];
  for (let i = 0; smooth && !isConstrained(model) && i < model.d && found.length <= MOST_WARPED; i++)
    if (matters(i)) found.push(i);
  return found.length > MOST_WARPED ? [] : found;
}

function start(
  context: Context,
  found: Outline,
  { rough, steps: usual }: { rough: boolean; steps: number },
  random: Random,
): LearningResult {
  const outline = withProportions(context, { ...found, smooth: found.smooth && !rough });
  const blank = fitOver(
    context,
    outline,
    outline.points.map(({ x }) => x),
  );
  const steps = Math.max(usual, stiffCellsOf(new Linearisation(context, blank)));
  const plain = firstFit(context, outline, steps, random);
  const viscosity = viscosityFor(context, plain.fit, outline, random);
  const viscous = withViscosity(context, viscosity, plain.fit.proportional);
  const { fit } = viscous === context ? plain : firstFit(viscous, outline, steps, random);
  // A warp can follow one family of characteristics exactly, so it is no use where there may be several.
  const warpable = viscous === context ? warpableOf(context, outline, fit) : [];
  return {
    work: 0,
    start: { fit, viscosity, warpable, steps },
    intricate: plain.intricate,
    directions: subspaceOf(context, outline.points, fit.frame, MOST_AXES),
  };
}

export type LearningTask = TrainingTask | SweepTask | GridTask;
export type LearningResult = TrainingResult & SweepResult & GridResult;

/** Runs the tasks of training. A result depends on its task and its random stream alone. */
export function trainerOf(
  context: Context,
  outlineOf: () => Outline,
): (task: LearningTask, random: Random) => LearningResult {
  const { meter } = context;
  const shape = shapeOf(context);
  const allocate = reusedMemory();
  let current: { form: string; solver: GaussNewton } | null = null;

  const march = ({ stretch, viscosity }: SweepTask & { kind: 'march' }, random: Random): LearningResult => {
    const { draft, points } = stretch;
    // It takes over the solver's memory.
    current = null;
    const marching = new March(
      withViscosity(sweptContext(context), viscosity, draft.proportional),
      stretch,
      random,
      allocate,
    );
    const marched = marching.run();
    return { work: marching.fits * marchStepWork(shape, draft, points), marched: marched ?? undefined };
  };

  const onPaths = (
    task: Exclude<LearningTask, { kind: 'march' | 'lattice' }>,
    random: Random,
  ): LearningResult => {
    if (task.kind === 'start') return start(context, outlineOf(), task, random);
    const { steps, viscosity } = task;
    const viscous = withViscosity(context, viscosity, task.fit.proportional);
    // With no end, a network stands still from its first appraisal on.
    const stopped = <Form extends Fit>(fit: Form): Form =>
      context.model.endless ? { pathHorizon: context.horizon, ...fit } : fit;
    if (task.kind === 'appraise')
      return {
        work: 0,
        errorEstimate:
          estimateErrors(viscous, stopped(task.fit), steps, random, (pilot) => ({
            ...meshFreeTerms(pilot),
            breadth: isExpansion(task.fit) ? task.fit.breadth : 0,
          })) ?? undefined,
      };
    if (task.kind === 'survey')
      return { work: 0, survey: survey(viscous, task.fit, task.terms, steps, random) ?? undefined };
    const fit = task.kind === 'grow' ? stopped(task.fit) : task.fit;
    const lifetimes = context.model.endless && !fit.pathHorizon ? EXTENDED_LIFETIMES : 1;
    const equation = contextOver(viscous, fit.pathHorizon ?? lifetimes * context.horizon);
    const exploration = {
      reach: task.reach,
      steps: lifetimes * steps,
      rivals: rivalDistances(task.firstViscosity, context.horizon),
    };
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
    return { work: stepWork(fit, solver.tries, shape.landings), step };
  };

  return (task, random) => {
    if (task.kind === 'march') return march(task, random);
    if (task.kind === 'lattice') return runGridTask(context, task, random);
    const before = meter.f;
    const result = onPaths(task, random);
    const nodeWork =
      task.kind === 'start' ? blankNodeWork(shape, !task.rough) : nodeWorkOf(context, task.fit);
    return { ...result, work: result.work + nodesOfCalls(context, meter.f - before) * nodeWork };
  };
}
