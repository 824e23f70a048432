import { attempt } from '../../core/calling/guarded-calls.js';
import type { Random } from '../../core/sampling/random.js';
import { partsOf } from '../approximation/approximation.js';
import type { Subject } from '../approximation/subject.js';
import type { Groundwork } from '../differencing/cover.js';
import { descendOn, fitLattice, type Resolution } from '../differencing/fit-lattice.js';
import { workOfCalls } from '../equation/cost.js';
import type { LatticeFit } from '../lattice/form.js';
import { blankFit } from '../setup/frame.js';
import { outlineAlong, subjectAlong } from '../setup/reduction.js';
import { appraise, appraised, type Appraisal, type Learned } from './appraising/appraisal.js';

// A lattice is fitted in stages, each finer than the last. A stage is one task, which also appraises its fit. The first only
// shows where the paths go and where u bends.

/** For one axis and for two: the cells and steps of the first stage, and the factor by which each later one has more. */
const STAGES = [
  { cells: 40, steps: 12, growth: 2 },
  { cells: 20, steps: 10, growth: 1.56 },
];
/** The most coefficients. A fit travels with each block of samples, and a stage cannot be saved halfway. */
const MOST_COEFFICIENTS = 1e6;
/** Bytes for each of them: as fitted, packed and unpacked, and for the lattice before. */
const COEFFICIENT_BYTES = 48;
/** A stage that overflows is taken again on twice the steps, up to this many times. */
const MOST_OVERFLOWS = 2;

export interface Refining extends Groundwork {
  ended: boolean;
  fit: LatticeFit | null;
  stage: number;
  overflows: number;
  /** Nodes on a path. */
  steps: number;
  /** Stages in a row that were too poor to correct. */
  stalls: number;
  work: number;
}

export interface LatticeTask extends Groundwork {
  kind: 'lattice';
  last: LatticeFit | null;
  resolution: Resolution;
  steps: number;
}

/** `lattice` is missing if the stage failed. */
export interface LatticeResult {
  work: number;
  lattice?: LatticeFit;
  appraisal?: Appraisal | 'rough';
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

export function nextLatticeTask(refining: Refining): LatticeTask {
  const { blank, rivals, directions, fit: last, steps } = refining;
  return { kind: 'lattice', blank, rivals, directions, last, resolution: resolutionOf(refining), steps };
}

function fitStage(subject: Subject, task: LatticeTask, random: Random): ReturnType<typeof fitLattice> {
  const { blank, directions, last, resolution, steps } = task;
  if (!directions) return fitLattice(subject, task, last, resolution, steps, random);
  const outline = outlineAlong(blank, directions);
  const frame = { ...blank.frame, ...outline.frame, directions: [], pieces: null, logarithmic: false };
  const groundwork = { blank: blankFit({ ...blank, ...outline, frame }), rivals: [] };
  const before = last && { ...last, ...outline, directions: undefined };
  const { fit, work } = fitLattice(
    subjectAlong(subject, directions),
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

export function runLatticeTask(subject: Subject, task: LatticeTask, random: Random): LatticeResult {
  const { last, steps } = task;
  const { meter } = subject;
  const { fit, work } = attempt(() => fitStage(subject, task, random), {
    fit: null,
    work: 0,
  });
  if (!fit && subject.model.endless)
    return { work, appraisal: { steps, spread: task.blank.spread, limitless: true, sizes: null } };
  if (!fit || !last) return { work, lattice: fit ?? undefined };
  const before = meter.f;
  const appraisal = appraise(subject, fit, steps, random) ?? undefined;
  return { work: work + workOfCalls(subject, fit, meter.f - before), lattice: fit, appraisal };
}

/** Takes the result of a stage, and returns its fit if that is usable. */
export function acceptLattice(
  refining: Refining,
  { work, lattice, appraisal }: LatticeResult,
  megabytes: number,
): Learned | null {
  refining.work += work;
  if (!lattice) {
    refining.ended = ++refining.overflows > MOST_OVERFLOWS;
    return null;
  }
  const { steps, sizes } = typeof appraisal === 'object' ? appraisal : { steps: refining.steps, sizes: null };
  const fit = typeof appraisal === 'object' ? appraised(lattice, appraisal) : lattice;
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

/**
 * What carries a lattice towards a neighbouring problem: one more descent on its own knots, with no stages and no appraisal. The
 * paths of the two then differ only by the error of that.
 */
export function latticeTowards(subject: Subject, fit: LatticeFit): ReturnType<typeof descendOn> {
  const { directions } = fit;
  return attempt(
    () =>
      directions
        ? descendOn(subjectAlong(subject, directions), { ...fit, ...outlineAlong(fit, directions) })
        : descendOn(subject, fit),
    { coefficients: null, work: 0 },
  );
}
