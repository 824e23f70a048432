import { SECOND } from '../core/work.js';
import type { Fit } from '../paths/approximation/approximation.js';
import type { Shape } from '../paths/approximation/shape.js';
import type { Learned } from '../paths/pilot/a-posteriori.js';
import { isExpansion } from './expansion/form.js';
import { acceptSweepRound, freshSweeping, nextSweepTasks, type Sweeping } from './expansion/trainer.js';
import { isGrid, MOST_AXES } from './grid/form.js';
import { acceptGrid, freshRefining, nextGridTask, type Refining } from './grid/trainer.js';
import { mostParameters } from './network/cost.js';
import { acceptRound, nextTasks, type Training } from './network/trainer.js';
import { rivalDistances } from './setup/viscosity.js';
import type { LearningResult, LearningTask } from './tasks.js';

/** A sweep needs this many coordinates to gain anything over a network. */
const LEAST_SWEPT = 3;
/** With conditions on paths, a network has rows that a sweep lacks, and so leads up to this dimension. */
const NETWORK_LEADS = 20;
/**
 * The work that the other course may have, as a part of the leading one's, by how many stages in a row that one has stalled.
 * Each of its own stalls halves that. A leader with no bound yet counts as having stalled twice more,
 * since on rough data a network's loss can go on falling and never give one.
 */
const RIVAL_SHARE = [0, 0.1, 0.5, 2];
/** A poor fit can be the first to get a bound, so the favourite has this work to itself, or this many times that of a first fit. */
const HEAD_START = { least: 1.2 * SECOND, firstFits: 8 };

/** Rivals are taken to start at this part of the way to far data, as they are when noise is added. */
const PULL_PART = 0.25;

/** On smooth data in a plane, a network does better than a grid that after this `stage` still has a `change` of this part of the size of u. */
const SLOW_GRID = { stage: 3, change: 0.02 };

export type CourseName = 'network' | 'sweeps' | 'lattice';

/** The ways to a fit, as plain data. The network's rivals begin from what the network's first task finds. */
export interface CourseStates {
  training: Training;
  sweeping: Sweeping | null;
  refining: Refining | null;
  /** The one that is at work, and the one that leads until a fit has a bound. */
  course: CourseName;
  favourite: CourseName;
}

/** What the planners allow. */
export interface Allowance {
  shape: Shape;
  horizon: number;
  /** As in the `Outline`. */
  pull: number[];
  megabytes: number;
  /** About what either course takes to its first usable fit. */
  firstFitWork: number;
  constrained: boolean;
  allowsGrid: boolean;
  /** Whether a fit must be right by itself. */
  settles: boolean;
  /** Those of a system, or 0. A network cannot fit one. */
  equations: number;
}

/** A sequence of rounds of tasks, which offers a fit at the end of each stage. */
export interface Course {
  work: number;
  stalls: number;
  ended: boolean;
  /** Whether it has ended a stage and not begun the next. */
  rests: boolean;
  tasks(): LearningTask[];
  accept(results: LearningResult[]): Learned | null;
}

function openRival(
  states: CourseStates,
  allowance: Allowance,
  { start, intricate, directions }: LearningResult,
): void {
  if (!start || states.sweeping || states.refining) return;
  const { fit, viscosity } = start;
  const { d } = allowance.shape.layout;
  const steps = start.steps ?? states.training.steps;
  if (d <= MOST_AXES && allowance.allowsGrid) {
    const rivals = rivalDistances(viscosity, allowance.horizon);
    // The inspection may have found data further off.
    allowance.pull.forEach((distance, i) => (rivals[i] = Math.max(rivals[i] ?? 0, distance * PULL_PART)));
    states.refining = freshRefining({ blank: fit, rivals }, steps);
    states.favourite = 'lattice';
  }
  if (allowance.equations > 0 && !states.refining) {
    states.sweeping = freshSweeping(fit, viscosity, steps);
    if (directions && allowance.allowsGrid)
      states.refining = freshRefining({ blank: fit, rivals: [], directions }, steps);
    states.favourite = states.refining ? 'lattice' : 'sweeps';
  }
  // The best of as many pieces as coordinates is far from any sum of ridges.
  else if (d >= LEAST_SWEPT && (fit.frame.pieces?.planes.length ?? 0) < d) {
    states.sweeping = freshSweeping(fit, viscosity, steps);
    if (intricate && (!allowance.constrained || d > NETWORK_LEADS)) states.favourite = 'sweeps';
  }
}

function networkCourse(states: CourseStates, allowance: Allowance): Course {
  const { shape, megabytes, settles } = allowance;
  const { training } = states;
  const most = mostParameters(shape, megabytes);
  return {
    work: training.work,
    stalls: training.stalls,
    ended: training.phase === 'failed' || (allowance.equations > 0 && training.phase !== 'start'),
    rests: training.step === 0 && (training.phase === 'refine' || training.phase === 'extend'),
    tasks: () => nextTasks(training, most, settles),
    accept(results) {
      openRival(states, allowance, results[0]);
      return acceptRound(training, results, settles);
    },
  };
}

const sweepCourse = (sweeping: Sweeping, { shape, megabytes, equations }: Allowance): Course => ({
  work: sweeping.work,
  stalls: sweeping.stalls,
  ended: sweeping.phase === 'ended',
  rests: sweeping.phase === 'march' && sweeping.slices.length === 0 && sweeping.richness > 0,
  tasks: () => nextSweepTasks(sweeping, shape, equations || 1),
  accept: (results) => acceptSweepRound(sweeping, results, megabytes / (equations || 1)),
});

const gridCourse = (
  states: CourseStates,
  refining: Refining,
  { megabytes, equations }: Allowance,
): Course => ({
  work: refining.work,
  stalls: refining.stalls,
  ended: refining.ended,
  rests: true,
  tasks: () => [nextGridTask(refining)],
  accept([result]) {
    const learned = acceptGrid(refining, result, megabytes);
    const { blank, fit, stage } = refining;
    const isSlow = stage === SLOW_GRID.stage && fit && fit.changes.near > SLOW_GRID.change * fit.frame.size;
    if (isSlow && equations === 0 && blank.smooth && fit.knots.length > 1) states.favourite = 'network';
    return learned;
  },
});

export const courseOf = (fit: Fit): CourseName =>
  isGrid(fit) ? 'lattice' : isExpansion(fit) ? 'sweeps' : 'network';

/** The courses as they stand. */
export function coursesOf(states: CourseStates, allowance: Allowance): Partial<Record<CourseName, Course>> {
  const { sweeping, refining } = states;
  return {
    network: networkCourse(states, allowance),
    ...(refining && { lattice: gridCourse(states, refining, allowance) }),
    ...(sweeping && { sweeps: sweepCourse(sweeping, allowance) }),
  };
}

/** The course that gets the next round. `best` is the fit with the least bound. */
export function nextCourse(states: CourseStates, allowance: Allowance, best: Fit | null): CourseName {
  const courses = coursesOf(states, allowance);
  const current = courses[states.course]!;
  if (!current.rests && !current.ended) return states.course;
  const favourite = courses[states.favourite]!;
  const headStart = Math.max(HEAD_START.least, HEAD_START.firstFits * allowance.firstFitWork);
  if (!favourite.ended && favourite.work < headStart) return states.favourite;
  const leading = best ? courseOf(best) : states.favourite;
  const other = (Object.keys(courses) as CourseName[]).find(
    (name) => name !== leading && !courses[name]!.ended,
  );
  if (!other) return leading;
  const [leader, rival] = [courses[leading]!, courses[other]!];
  const stalls = Math.min(leader.stalls + (best ? 0 : 2), RIVAL_SHARE.length - 1);
  const stake = Math.max(rival.work, allowance.firstFitWork);
  return leader.ended || stake < (RIVAL_SHARE[stalls] / 2 ** rival.stalls) * leader.work ? other : leading;
}
