import type { Random } from '../../core/sampling/random.js';
import type { Fit } from '../../paths/approximation/approximation.js';
import type { Context } from '../../paths/approximation/context.js';
import { nodesCountedIn } from '../../paths/equation/cost.js';
import { estimateErrors } from '../../paths/pilot/a-posteriori.js';
import type { Pilot } from '../../paths/pilot/ensemble.js';
import { meshFreeTerms, type UnsampledTerms } from '../../paths/pilot/unsampled.js';
import type { TrainingResult } from '../trainer.js';
import { withViscosity } from './viscosity.js';

/** A task that follows the paths of a fit, on a problem with this added noise. */
export interface PathTask<Own extends Fit = Fit> {
  fit: Own;
  steps: number;
  viscosity: number[];
}

export const viscousContext = (context: Context, { viscosity, fit }: PathTask): Context =>
  withViscosity(context, viscosity, fit.proportional);

/** With no end, a fit is the same at all times from its first a posteriori estimate on. */
export const asStationary = <Own extends Fit>({ model, horizon }: Context, fit: Own): Own =>
  model.endless ? { pathHorizon: horizon, ...fit } : fit;

/** The a posteriori error estimate of a mesh-free fit. `breadth` is as in `UnsampledTerms`. */
export function meshFreeEstimate(
  context: Context,
  task: PathTask,
  random: Random,
  breadth = 0,
): Omit<TrainingResult, 'setup'> {
  const [viscous, fit] = [viscousContext(context, task), asStationary(context, task.fit)];
  const termsOf = (pilot: Pilot): UnsampledTerms => {
    const terms = meshFreeTerms(pilot);
    return { ...terms, breadth: Math.max(breadth, terms.breadth!) };
  };
  return { work: 0, errorEstimate: estimateErrors(viscous, fit, task.steps, random, termsOf) ?? undefined };
}

/** Runs a task, and adds the work of the nodes that it visited. */
export function metered<Result extends TrainingResult>(
  context: Context,
  nodeWork: number,
  run: () => Result,
): Result {
  const before = nodesCountedIn(context);
  const result = run();
  return { ...result, work: result.work + (nodesCountedIn(context) - before) * nodeWork };
}
