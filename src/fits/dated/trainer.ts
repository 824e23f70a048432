import { clamp, range } from '../../core/arrays.js';
import { SECOND } from '../../core/work.js';
import type { Learned, Sizes } from '../../paths/pilot/a-posteriori.js';
import type { Setup } from '../setup/outline.js';
import type { Demands, Trainer, TrainerState, TrainingResult } from '../trainer.js';
import { sizesOf } from './estimate.js';
import { dateWorkOf, type DatedFit } from './form.js';
import { descentWorkOf, induce, pointWorkOf, type Effort, type Fitted, type Span } from './induction.js';

// Each stage is one pass back over all dates, from the weights of the last and with a few times its work.
//
//   [fit a span of dates… → estimate the error]…

/** The work of the first stage, and the factor by which each later one has more. */
const STAGES = { first: 0.6 * SECOND, growth: 3 };
/** The optimiser gets this share of a stage, and at least these steps on a block. Its rate falls by `decay` a stage. */
const DESCENT = { share: 0.35, least: 30, rate: 0.008, decay: 0.7 };
/** The points on a date, and the inner paths from each. The paths grow first, since stratified ones gain more than in proportion. */
const POINTS = { least: 128, perPath: 150, most: 2 ** 15 };
const INNER_PATHS = [6, 14, 26, 62, 122];
/** The units in a layer, up to so many coordinates. */
const WIDTHS = [
  [1, 24],
  [2, 32],
  [Infinity, 48],
];
/** Each of this many dates has hidden layers of its own. More share them. */
const MOST_BLOCKS = 16;
/** A task has about this work, or this many times that of the paths that lead to its points. */
const TASK = { work: 1.5 * SECOND, overPaths: 8 };
/** A stage stalls unless its residuals are below this part of the least before it. */
const PROGRESS = 0.9;

export interface Inducing extends TrainerState {
  fit: DatedFit;
  stage: number;
  /** The dates that this stage has still to fit. */
  left: number;
  ended: boolean;
  /** Whether g is the largest or least of some affine pieces, and no event changes that form. */
  hasPieces: boolean;
  leastCorrection: number | null;
}

type DatedTask = ({ kind: 'induce' } & Span) | { kind: 'estimate'; fit: DatedFit };

interface DatedResult extends TrainingResult {
  fitted?: Fitted | null;
  sizes?: Sizes;
}

function effortOf({ fit, stage }: Inducing, { periods, megabytes }: Demands): Effort {
  const { dates, pathWork } = periods!;
  const work = STAGES.first * STAGES.growth ** stage;
  const steps = ((1 - DESCENT.share) * work) / (pathWork + dates * dateWorkOf(fit));
  const paths = INNER_PATHS.findLast((own) => own * own * POINTS.perPath <= steps) ?? INNER_PATHS[0];
  const room = (megabytes * 2 ** 20) / (16 * (fit.width + 2 * fit.equations + 4 * fit.spread.length + 40));
  return {
    points: Math.round(clamp(steps / (paths + 2), POINTS.least, Math.min(POINTS.most, room))),
    paths,
    steps: Math.round(
      Math.max(DESCENT.least, (DESCENT.share * work) / fit.bodies.length / descentWorkOf(fit)),
    ),
    rate: DESCENT.rate * DESCENT.decay ** stage,
  };
}

function nextTask(inducing: Inducing, demands: Demands): DatedTask {
  const { fit, left } = inducing;
  if (left === 0) return { kind: 'estimate', fit };
  const { dates, pathWork } = demands.periods!;
  const effort = effortOf(inducing, demands);
  const { points, paths, steps } = effort;
  const each =
    points * (paths * (pathWork / (dates + 1) + dateWorkOf(fit)) + pointWorkOf(fit)) +
    (steps * descentWorkOf(fit) * fit.bodies.length) / dates;
  const wanted = Math.max(TASK.work, (TASK.overPaths * points * pathWork * left) / (dates + 1)) / each;
  // The clouds of a span are held together.
  const room = (demands.megabytes * 2 ** 19) / (points * (100 + 8 * fit.spread.length));
  const count = Math.ceil(left / Math.max(1, Math.round(left / Math.max(1, Math.min(wanted, room)))));
  return { kind: 'induce', fit, first: left - count, last: left - 1, ...effort };
}

function accept(inducing: Inducing, [{ work, fitted, sizes }]: DatedResult[]): Learned | null {
  const { fit, leastCorrection } = inducing;
  inducing.work += work;
  if (fitted) {
    const [bodies, readouts] = [
      Object.assign([...fit.bodies], fitted.bodies),
      Object.assign([...fit.readouts], fitted.readouts),
    ];
    inducing.fit = { ...fit, bodies, readouts };
    inducing.left -= Object.keys(fitted.readouts).length;
    return null;
  }
  inducing.ended = !sizes;
  if (!sizes) return null;
  Object.assign(inducing, {
    stage: inducing.stage + 1,
    left: fit.readouts.length,
    stalls: sizes.correction < PROGRESS * (leastCorrection ?? Infinity) ? 0 : inducing.stalls + 1,
    leastCorrection: Math.min(sizes.correction, leastCorrection ?? Infinity),
  });
  return { fit, steps: 1, ...sizes };
}

function open({ periods, equations }: Demands, setup?: Setup): Inducing | null {
  if (!periods?.dates || !setup) return null;
  const { proportional, frame, spread } = setup.blank;
  const blank = (length: number): null[] => range(length).map(() => null);
  const fit = {
    smooth: false,
    proportional,
    frame: { centre: frame.centre, scale: frame.scale, size: frame.size },
    spread,
    width: WIDTHS.find(([most]) => spread.length <= most)![1],
    equations: equations || 1,
    bodies: blank(Math.min(periods.dates, MOST_BLOCKS)),
    readouts: blank(periods.dates),
  };
  return {
    fit,
    stage: 0,
    left: periods.dates,
    ended: false,
    hasPieces: setup.pieces > 0 && !periods.hasEvents,
    leastCorrection: null,
    stalls: 0,
    work: 0,
  };
}

export const datedTrainer: Trainer<Inducing, DatedTask, DatedResult> = {
  open,
  // Only a grid is likelier, or a network whose features hold the best of several pieces.
  standing: ({ ended, left, fit, hasPieces }) => ({
    ended,
    rests: left === fit.readouts.length,
    priority: hasPieces ? -1 : 1.8,
    contends: hasPieces,
    firstWork: hasPieces ? STAGES.first : 0,
  }),
  tasks: (inducing, demands) => [nextTask(inducing, demands)],
  accept,
  runner({ periodsOf, allocate }) {
    const periods = periodsOf!();
    return {
      run(task, random) {
        periods.work = 0;
        if (task.kind === 'induce') {
          const { fitted, work } = induce(periods, task, allocate, random);
          return { fitted, work: work + periods.work };
        }
        const { sizes, readings } = sizesOf(periods, task.fit, random);
        return { sizes, work: periods.work + readings * dateWorkOf(task.fit) };
      },
    };
  },
};
