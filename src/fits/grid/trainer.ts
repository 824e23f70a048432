import { SECOND } from '../../core/work.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import type { Random } from '../../core/sampling/random.js';
import { partsOf } from '../../paths/approximation/approximation.js';
import type { Context } from '../../paths/approximation/context.js';
import { workCountedIn } from '../../paths/equation/cost.js';
import { estimateErrors, withPathFacts, type Learned } from '../../paths/pilot/a-posteriori.js';
import type { Setup } from '../setup/outline.js';
import { crossingDistances } from '../setup/viscosity.js';
import type { Demands, Standing, Trainer, TrainerState, TrainingResult } from '../trainer.js';
import { gridTerms } from './error-terms.js';
import { MOST_AXES, type GridFit } from './form.js';
import { contextAlong, outlineAlong } from './reduction.js';
import type { GridSetup } from './stepping/cover.js';
import { fitGrid, type Resolution } from './stepping/fit-grid.js';

// A grid is fitted in stages, each finer than the last. A stage is one task, which also estimates its error. The first only
// shows where the paths go and where u‴ is large.

/** For one axis and for two: the cells and steps of the first stage, and the factor by which each later one has more. */
const STAGES = [
  { cells: 40, steps: 12, growth: 2 },
  { cells: 20, steps: 10, growth: 1.56 },
];
/** The most coefficients. A fit travels with each block of samples, and a stage cannot be saved halfway. */
const MOST_COEFFICIENTS = 1e6;
/** Bytes for each of them: as fitted, packed and unpacked, and for the grid before. */
const COEFFICIENT_BYTES = 48;
/** A stage that overflows is taken again on twice the steps, up to this many times. */
const MOST_OVERFLOWS = 2;
/** On smooth data in a plane, a network does better than a grid that after this `stage` still has a `change` of this part of the size of u. */
const SLOW = { stage: 3, change: 0.02 };
/** Crossing characteristics are taken to start at this part of the way to far data, as they are when noise is added. */
const PULL_PART = 0.25;

export interface Refining extends GridSetup, TrainerState {
  ended: boolean;
  fit: GridFit | null;
  stage: number;
  overflows: number;
  /** Nodes on a path. */
  steps: number;
  /** Set once it has shown that it converges more slowly than a mesh-free fit would. */
  slow: boolean;
}

interface GridTask extends GridSetup {
  last: GridFit | null;
  resolution: Resolution;
  steps: number;
}

/** `fit` is missing if the stage failed. */
interface GridResult extends TrainingResult {
  fit?: GridFit;
}

const freshRefining = (setup: GridSetup, steps: number): Refining => ({
  ...setup,
  ended: false,
  fit: null,
  stage: 0,
  overflows: 0,
  steps,
  slow: false,
  stalls: 0,
  work: 0,
});

function resolutionOf({ blank, directions, stage, overflows }: Refining): Resolution {
  const { cells, steps, growth } = STAGES[(directions ?? blank.spread).length - 1];
  return {
    cells: Math.round(cells * growth ** stage),
    steps: Math.round(steps * growth ** stage) << overflows,
  };
}

function nextTask(refining: Refining): GridTask {
  const { blank, crossings, directions, fit: last, steps } = refining;
  return { blank, crossings, directions, last, resolution: resolutionOf(refining), steps };
}

function fitStage(context: Context, task: GridTask, random: Random): ReturnType<typeof fitGrid> {
  const { blank, directions, last, resolution, steps } = task;
  if (!directions) return fitGrid(context, task, last, resolution, steps, random);
  const outline = outlineAlong(blank, directions);
  const setup = { blank: context.formOf(blank).blankWith!(blank, outline), crossings: [] };
  const before = last && { ...last, ...outline, directions: undefined };
  const { fit, work } = fitGrid(contextAlong(context, directions), setup, before, resolution, steps, random);
  const { centre, scale, size } = blank.frame;
  const whole = {
    frame: { centre, scale, size },
    spread: (last ?? blank).spread,
    proportional: blank.proportional,
  };
  return { fit: fit && { ...fit, ...whole, directions }, work };
}

function runTask(context: Context, task: GridTask, random: Random): GridResult {
  const { last, steps } = task;
  const { fit, work } = attempt(() => fitStage(context, task, random), {
    fit: null,
    work: 0,
  });
  if (!fit && context.model.endless)
    return { work, errorEstimate: { steps, spread: task.blank.spread, limitless: true, sizes: null } };
  if (!fit || !last) return { work, fit: fit ?? undefined };
  const before = workCountedIn(context, fit);
  const errorEstimate =
    estimateErrors(context, fit, steps, random, (pilot) => gridTerms(fit, last, pilot)) ?? undefined;
  return { work: work + workCountedIn(context, fit) - before, fit, errorEstimate };
}

function acceptStage(
  refining: Refining,
  [{ work, fit: grid, errorEstimate }]: GridResult[],
  { megabytes, equations: inSystem }: Demands,
): Learned | null {
  refining.work += work;
  if (!grid) {
    refining.ended = ++refining.overflows > MOST_OVERFLOWS;
    return null;
  }
  const { steps, sizes } =
    typeof errorEstimate === 'object' ? errorEstimate : { steps: refining.steps, sizes: null };
  const fit = typeof errorEstimate === 'object' ? withPathFacts(grid, errorEstimate) : grid;
  const { growth } = STAGES[fit.knots.length - 1];
  const equations = partsOf(fit).length;
  const next = fit.knots.reduce((count, { length }) => count * length * growth, fit.times.length * growth);
  Object.assign(refining, {
    fit,
    steps,
    stage: refining.stage + 1,
    stalls: sizes || !refining.fit ? 0 : refining.stalls + 1,
    ended:
      next * equations >
      Math.min(MOST_COEFFICIENTS * Math.sqrt(equations), (megabytes * 2 ** 20) / COEFFICIENT_BYTES),
  });
  if (refining.stage === SLOW.stage && !inSystem && refining.blank.smooth && fit.knots.length > 1)
    refining.slow = fit.changes.near > SLOW.change * fit.frame.size;
  return sizes && { fit, steps, ...sizes };
}

function open({ shape, horizon, pull, allowsOwnBounds }: Demands, setup?: Setup): Refining | null {
  if (!setup || !allowsOwnBounds) return null;
  const { blank, viscosity, directions, steps } = setup;
  if (shape.layout.d > MOST_AXES)
    return directions ? freshRefining({ blank, crossings: [], directions }, steps) : null;
  const crossings = crossingDistances(viscosity, horizon);
  // The inspection may have found data further off.
  pull.forEach((distance, i) => (crossings[i] = Math.max(crossings[i] ?? 0, distance * PULL_PART)));
  return freshRefining({ blank, crossings }, steps);
}

/** On each date, each equation's payoff reads all the others, at about this work for each on a first grid of one axis. A second axis has this `factor` on it. */
const DATE_WORK = { pair: 8000, factor: 40 };
/** It is no favourite if a first grid takes longer than this. */
const LONGEST_FIRST = 0.05 * SECOND;

function standing({ ended, slow, directions }: Refining, { periods, equations, shape }: Demands): Standing {
  const firstWork =
    (periods?.dates ?? 0) *
    equations ** 2 *
    DATE_WORK.pair *
    ((directions?.length ?? shape.layout.d) > 1 ? DATE_WORK.factor : 1);
  return { ended, rests: true, priority: slow || firstWork > LONGEST_FIRST ? -1 : 2, firstWork };
}

export const gridTrainer: Trainer<Refining, GridTask, GridResult> = {
  open,
  standing,
  tasks: (refining) => [nextTask(refining)],
  accept: acceptStage,
  runner: ({ context }) => ({ run: (task, random) => runTask(context, task, random) }),
};
