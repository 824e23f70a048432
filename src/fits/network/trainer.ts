import { clamp, mean, range, sum } from '../../core/arrays.js';
import { SECOND } from '../../core/work.js';
import { withPathFacts, type APosterioriEstimate, type Learned } from '../../paths/pilot/a-posteriori.js';
import { halvedViscosity } from '../setup/viscosity.js';
import { HOPELESS_STALLS, type Demands, type TrainerState, type Trainer } from '../trainer.js';
import { firstFitWork, mostParameters } from './cost.js';
import { blankFit } from './features/frame.js';
import { isWarpOnly, type NetworkFit } from './form.js';
import type { Step } from './least-squares/gauss-newton.js';
import { networkRunner, type NetworkResult, type NetworkTask } from './tasks.js';

// The training of a network is a sequence of rounds, each a few tasks that can run side by side. Its state is plain data.
//
//   start → extend → (warp) → [estimate the error, and grow → refine]…
//
// `extend` fits the terms that are linear in the features. `warp` fits a(t)G + b(t) with a moving G, and is kept if it is far better.
// Each later stage adds units.

/** A warp, the moving argument of g in `base.ts`, also changes the inputs of later units. So it must divide the loss by this to be kept. */
const WARP_GAIN = 30;
/** Units can spoil a warp that is all but exact, so it first gets this many more stages alone. */
const WARP_STAGES = 2;
/** Gauss–Newton steps in a stage. Adding units gains more than further steps do, but a warp has a long way to go. */
const STEPS = { stage: 8, warp: 30 };
/**
 * The mean of independent Gauss–Newton steps lies a little off the curved valley of the loss, which leaves a smooth error. A correction removes that at no
 * cost. A fit that must be right by itself `settles`: its stage ends on one more step, this many times as damped.
 */
const SETTLING_DAMPING = 100;
/** Each stage adds this share of parameters, and at least this many. That about doubles its work. */
const GROWTH = { share: 0.5, least: 40 };
/** Steps are taken on this many independent sets of rows and averaged: more once the network can grow no further. */
const LANES = { growing: 2, grown: 4 };
/** The damping of a first step, and the least with which new units start. */
const DAMPING = { first: 0.1, afterGrowth: 0.03 };
/**
 * A stage stalls unless its loss is below this part of the best before it. A fit that is still of no use must gain
 * more.
 */
const PROGRESS = { usable: 0.8, unusable: 0.6 };
/** The fewest nodes on a path that gives rows. */
const LEAST_STEPS = 16;
/**
 * If a warped g has beaten the plain features, u has that form, and a stall is a local minimum. Such a fit has few parameters,
 * so it starts afresh at each stall until it has had this work.
 */
const WARP_RETRIES = 3 * SECOND;

export interface NetworkTraining extends TrainerState {
  phase: 'start' | 'extend' | 'warp' | 'appraise' | 'refine' | 'failed';
  /** Steps taken in this phase. */
  step: number;
  /** Set once the paths have met a kink in g. */
  rough: boolean;
  fit: NetworkFit | null;
  /** The coordinates in which a warp is worth trying. */
  warpable: number[];
  /** The noise that was first added to each coordinate, and how often it has been halved. */
  viscosity: number[];
  halvings: number;
  /** The result of `extend`, while `warp` tries to beat it. */
  unwarped: { fit: NetworkFit; loss: number } | null;
  damping: number;
  loss: number;
  bestLoss: number | null;
  /** Nodes on a path. */
  steps: number;
  stages: number;
  restarts: number;
}

const freshTraining = (steps: number): NetworkTraining => ({
  phase: 'start',
  step: 0,
  rough: false,
  fit: null,
  warpable: [],
  viscosity: [],
  halvings: 0,
  unwarped: null,
  damping: DAMPING.first,
  loss: 0,
  bestLoss: null,
  steps: Math.max(steps, LEAST_STEPS),
  stages: 0,
  stalls: 0,
  restarts: 0,
  work: 0,
});

/** Forgets the fit, and keeps what was learned of the problem. */
function restart(training: NetworkTraining, restarts: number, rough = training.rough): void {
  Object.assign(training, freshTraining(training.fit?.pathHorizon ? 0 : training.steps), {
    restarts,
    rough,
    work: training.work,
  });
}

const stageViscosity = ({ viscosity, halvings }: NetworkTraining): number[] =>
  halvedViscosity(viscosity, halvings);

/** Whether this stage fits the problem itself, rather than an easier one on the way there. */
const isFinal = (training: NetworkTraining): boolean =>
  stageViscosity(training).every((entry) => entry === 0);

const isSettling = ({ phase, step }: NetworkTraining, settles: boolean): boolean =>
  settles && phase === 'refine' && step === STEPS.stage;

function nextTasks(training: NetworkTraining, { shape, megabytes, settles }: Demands): NetworkTask[] {
  const { phase, rough, fit, damping, steps } = training;
  if (!fit) return [{ kind: 'start', rough, steps }];
  const size = fit.parameters.length;
  const room = mostParameters(shape, megabytes) - size;
  const hasRoom = room >= GROWTH.least;
  const grows = hasRoom && !(isWarpOnly(fit) && training.stages < WARP_STAGES);
  const shared = {
    fit,
    steps,
    viscosity: stageViscosity(training),
    firstViscosity: training.viscosity,
  };
  if (phase !== 'appraise')
    return range(hasRoom || phase !== 'refine' ? LANES.growing : LANES.grown).map(() => ({
      kind: 'step',
      damping: isSettling(training, settles) ? SETTLING_DAMPING * damping : damping,
      ...shared,
    }));
  const budget = clamp(isFinal(training) ? GROWTH.share * size : 0, GROWTH.least, room);
  return [{ kind: 'estimate', ...shared }, ...(grows ? [{ kind: 'grow' as const, budget, ...shared }] : [])];
}

function enter(
  training: NetworkTraining,
  phase: NetworkTraining['phase'],
  changes: Partial<NetworkTraining> = {},
): void {
  Object.assign(training, { phase, step: 0 }, changes);
}

function endPhase(training: NetworkTraining): void {
  const { phase, fit, loss, warpable, unwarped } = training;
  if (phase === 'extend' && warpable.length > 0) {
    enter(training, 'warp', {
      unwarped: { fit: fit!, loss },
      fit: blankFit({ ...fit!, warped: warpable }),
      damping: DAMPING.first,
    });
  } else if (unwarped && WARP_GAIN * loss > unwarped.loss)
    enter(training, 'appraise', { ...unwarped, unwarped: null, damping: DAMPING.first });
  else enter(training, 'appraise', { unwarped: null });
}

function acceptSteps(training: NetworkTraining, steps: Step[], settles: boolean): void {
  const { phase, fit } = training;
  if (steps.length === 0) {
    if (training.unwarped) training.loss = training.unwarped.loss;
    else if (phase === 'extend' && training.warpable.length > 0) training.loss = Number.MAX_VALUE;
    else return enter(training, 'failed');
    return endPhase(training);
  }
  const settling = isSettling(training, settles);
  training.fit = {
    ...fit!,
    parameters: fit!.parameters.map((_, k) => mean(steps.map(({ parameters }) => parameters[k]))),
  };
  if (!settling) training.damping = Math.exp(mean(steps.map(({ damping }) => Math.log(damping))));
  training.loss = mean(steps.map(({ loss }) => loss));
  if (++training.step >= (phase === 'warp' ? STEPS.warp : STEPS.stage + Number(settles))) endPhase(training);
}

function endStage(
  training: NetworkTraining,
  errorEstimate: APosterioriEstimate | undefined,
  grown: NetworkFit | undefined,
): Learned | null {
  const { loss, bestLoss, stages, stalls, damping, halvings } = training;
  const fit = training.fit!;
  const final = isFinal(training);
  const found = errorEstimate ?? fit;
  const { steps, sizes } = errorEstimate ?? {
    steps: training.steps,
    sizes: null,
  };
  enter(training, 'refine', {
    fit: withPathFacts(grown ?? fit, found),
    steps: Math.max(steps, LEAST_STEPS),
    damping: Math.max(damping, DAMPING.afterGrowth),
    stages: stages + 1,
    // The first halving waits for a stage with units.
    halvings: fit.axes.length > 0 ? halvings + 1 : halvings,
    ...(final && {
      bestLoss: Math.min(loss, bestLoss ?? loss),
      stalls: bestLoss === null || loss < PROGRESS[sizes ? 'usable' : 'unusable'] * bestLoss ? 0 : stalls + 1,
    }),
  });
  return final && sizes ? { fit: withPathFacts(fit, found), steps, ...sizes } : null;
}

function acceptRound(
  training: NetworkTraining,
  results: NetworkResult[],
  { settles }: Demands,
): Learned | null {
  training.work += sum(results.map(({ work }) => work));
  const [{ setup, warpable, errorEstimate }] = results;
  if (setup)
    enter(training, 'extend', { fit: setup.blank, viscosity: setup.viscosity, steps: setup.steps, warpable });
  else if (training.phase !== 'appraise')
    acceptSteps(
      training,
      results.flatMap(({ step }) => step ?? []),
      settles,
    );
  else if (errorEstimate === 'rough') restart(training, training.restarts, true);
  else return endStage(training, errorEstimate, results.at(1)?.grown);
  return null;
}

function retry(training: NetworkTraining, hasBound: boolean): void {
  const { phase, stalls, step, fit, work, restarts } = training;
  const failed = phase === 'failed';
  if (!failed && !(stalls >= HOPELESS_STALLS && step > 0)) return;
  if (fit?.warped.length && work < WARP_RETRIES) restart(training, restarts);
  else if ((failed || !hasBound) && restarts === 0) restart(training, 1);
}

export const networkTrainer: Trainer<NetworkTraining, NetworkTask, NetworkResult> = {
  open: ({ steps, rough }) => ({ ...freshTraining(steps), rough }),
  standing: ({ phase, step, fit }, { equations, periods }) => ({
    // A system has only its setup from the network. So has a problem that is linear between dates, unless u keeps the pieces of g.
    ended:
      phase === 'failed' ||
      (phase !== 'start' &&
        (equations > 0 || (periods !== null && (periods.hasEvents || !fit?.frame.pieces?.planes.length)))),
    rests: step === 0 && (phase === 'refine' || phase === 'extend'),
    // The other kinds wait for its setup.
    priority: phase === 'start' ? Infinity : 0,
  }),
  tasks: nextTasks,
  accept: acceptRound,
  runner: networkRunner,
  retry,
  firstFitWork,
};
