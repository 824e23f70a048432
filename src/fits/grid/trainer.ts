import { attempt } from '../../core/calling/guarded-calls.js';
import type { Random } from '../../core/sampling/random.js';
import { partsOf } from '../../paths/approximation/approximation.js';
import type { Context } from '../../paths/approximation/context.js';
import { workOfCalls } from '../../paths/equation/cost.js';
import {
  estimateErrors,
  withPathFacts,
  type APosterioriEstimate,
  type Learned,
} from '../../paths/pilot/a-posteriori.js';
import { blankFit } from '../network/features/frame.js';
import { gridTerms } from './error-terms.js';
import type { GridFit } from './form.js';
import { contextAlong, outlineAlong } from './reduction.js';
import type { Groundwork } from './stepping/cover.js';
import { fitGrid, type Resolution } from './stepping/fit-grid.js';

// A grid is fitted in stages, each finer than the last. A stage is one task, which also appraises its fit. The first only
// shows where the paths go and where u bends.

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

export interface Refining extends Groundwork {
  ended: boolean;
  fit: GridFit | null;
  stage: number;
  overflows: number;
  /** Nodes on a path. */
  steps: number;
  /** Stages in a row that were too poor to correct. */
  stalls: number;
  work: number;
}

export interface GridTask extends Groundwork {
  kind: 'lattice';
  last: GridFit | null;
  resolution: Resolution;
  steps: number;
}

/** `grid` is missing if the stage failed. */
export interface GridResult {
  work: number;
  grid?: GridFit;
  errorEstimate?: APosterioriEstimate | 'rough';
}

export const freshRefining = (groundwork: Groundwork, steps: number): Refining => ({
  ...groundwork,
  ended: false,
  fit: null,
  stage: 0,
  overflows: 0,
  steps,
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

export function nextGridTask(refining: Refining): GridTask {
  const { blank, rivals, directions, fit: last, steps } = refining;
  return { kind: 'lattice', blank, rivals, directions, last, resolution: resolutionOf(refining), steps };
}

function fitStage(context: Context, task: GridTask, random: Random): ReturnType<typeof fitGrid> {
  const { blank, directions, last, resolution, steps } = task;
  if (!directions) return fitGrid(context, task, last, resolution, steps, random);
  const outline = outlineAlong(blank, directions);
  const frame = { ...blank.frame, ...outline.frame, directions: [], pieces: null, logarithmic: false };
  const groundwork = { blank: blankFit({ ...blank, ...outline, frame }), rivals: [] };
  const before = last && { ...last, ...outline, directions: undefined };
  const { fit, work } = fitGrid(
    contextAlong(context, directions),
    groundwork,
    before,
    resolution,
    steps,
    random,
  );
  const { centre, scale, size } = blank.frame;
  const whole = {
    frame: { centre, scale, size },
    spread: (last ?? blank).spread,
    proportional: blank.proportional,
  };
  return { fit: fit && { ...fit, ...whole, directions }, work };
}

export function runGridTask(context: Context, task: GridTask, random: Random): GridResult {
  const { last, steps } = task;
  const { meter } = context;
  const { fit, work } = attempt(() => fitStage(context, task, random), {
    fit: null,
    work: 0,
  });
  if (!fit && context.model.endless)
    return { work, errorEstimate: { steps, spread: task.blank.spread, limitless: true, sizes: null } };
  if (!fit || !last) return { work, grid: fit ?? undefined };
  const before = meter.f;
  const errorEstimate =
    estimateErrors(context, fit, steps, random, (pilot) => gridTerms(fit, pilot)) ?? undefined;
  return { work: work + workOfCalls(context, fit, meter.f - before), grid: fit, errorEstimate };
}

/** Takes the result of a stage, and returns its fit if that is usable. */
export function acceptGrid(
  refining: Refining,
  { work, grid, errorEstimate }: GridResult,
  megabytes: number,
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
  return sizes && { fit, steps, ...sizes };
}
