import { nudged, spaced } from '../../core/arrays.js';
import { terminalOf } from '../../core/calling/evaluator.js';
import { guarded } from '../../core/calling/guarded-calls.js';
import { isConstrained } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import { contextOver, type Context } from '../../paths/approximation/context.js';
import { nodeWorkOf, shapeOf } from '../../paths/equation/cost.js';
import { Linearisation } from '../../paths/equation/linearisation.js';
import { stiffCellsOf } from '../../paths/walking/stiffness.js';
import { asStationary, meshFreeEstimate, metered, viscousContext, type PathTask } from '../setup/on-paths.js';
import type { Outline, Setup } from '../setup/outline.js';
import { subspaceOf } from '../setup/subspace.js';
import { crossingDistances, viscosityFor, withViscosity } from '../setup/viscosity.js';
import type { Runner, TrainingResult, TrainingContext } from '../trainer.js';
import { blankNodeWork, growthWork, stepWork } from './cost.js';
import { firstFit, fitOver } from './features/frame.js';
import { withProportions } from './features/proportions.js';
import type { NetworkFit } from './form.js';
import { GaussNewton, type Step } from './least-squares/gauss-newton.js';
import { grow } from './least-squares/growth.js';

export type NetworkTask =
  | { kind: 'start'; rough: boolean; steps: number }
  | (PathTask<NetworkFit> & { firstViscosity: number[] } & (
        { kind: 'step'; damping: number } | { kind: 'estimate' } | { kind: 'grow'; budget: number }
      ));

/** The field for a task's kind is missing if the user's functions failed on nearly all of its paths. */
export interface NetworkResult extends TrainingResult {
  setup?: Setup<NetworkFit>;
  /** With the setup: the coordinates in which a warp is worth trying. */
  warpable?: number[];
  step?: Step;
  grown?: NetworkFit;
}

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
  { rough, steps: usual }: NetworkTask & { kind: 'start' },
  random: Random,
): NetworkResult {
  const outline = withProportions(context, { ...found, smooth: found.smooth && !rough });
  const unsteered = fitOver(
    context,
    outline,
    outline.points.map(({ x }) => x),
  );
  const steps = Math.max(usual, stiffCellsOf(new Linearisation(context, unsteered)));
  const plain = firstFit(context, outline, steps, random);
  const viscosity = viscosityFor(context, plain.fit, outline, random);
  const viscous = withViscosity(context, viscosity, plain.fit.proportional);
  const { fit: blank } = viscous === context ? plain : firstFit(viscous, outline, steps, random);
  // A warp can follow one family of characteristics exactly, so it is no use where there may be several.
  const warpable = viscous === context ? warpableOf(context, outline, blank) : [];
  const directions = subspaceOf(context, outline.points, blank.frame);
  const pieces = blank.frame.pieces?.planes.length ?? 0;
  return {
    work: 0,
    warpable,
    setup: { blank, viscosity, steps, intricate: plain.intricate, pieces, directions },
  };
}

export function networkRunner({
  context,
  outlineOf,
  allocate,
}: TrainingContext): Runner<NetworkTask, NetworkResult> {
  const shape = shapeOf(context);
  let current: { form: string; solver: GaussNewton } | null = null;

  const run = (task: NetworkTask, random: Random): NetworkResult => {
    if (task.kind === 'start') return start(context, outlineOf(), task, random);
    if (task.kind === 'estimate') return meshFreeEstimate(context, task, random);
    const fit = task.kind === 'grow' ? asStationary(context, task.fit) : task.fit;
    const lifetimes = context.model.endless && !fit.pathHorizon ? EXTENDED_LIFETIMES : 1;
    const equation = contextOver(
      viscousContext(context, task),
      fit.pathHorizon ?? lifetimes * context.horizon,
    );
    const exploration = {
      steps: lifetimes * task.steps,
      crossings: crossingDistances(task.firstViscosity, context.horizon),
    };
    if (task.kind === 'grow')
      return {
        work: growthWork(fit),
        grown: grow(equation, fit, exploration, task.budget, random) ?? undefined,
      };
    const form = JSON.stringify([{ ...fit, parameters: null }, task.viscosity]);
    if (current?.form !== form) current = { form, solver: new GaussNewton(equation, fit, allocate) };
    const { solver } = current;
    const step =
      solver.step(Float64Array.from(fit.parameters), task.damping, exploration, random) ?? undefined;
    return { work: stepWork(fit, solver.tries, shape.landings), step };
  };

  const nodeWorkFor = (task: NetworkTask): number =>
    task.kind === 'start' ? blankNodeWork(shape, !task.rough) : nodeWorkOf(context, task.fit);
  return { run: (task, random) => metered(context, nodeWorkFor(task), () => run(task, random)) };
}
