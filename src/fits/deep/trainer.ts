import { listOf } from '../../core/arrays.js';
import { SECOND } from '../../core/work.js';
import { likelyRoutes, type Optima } from '../../paths/approximation/optima.js';
import { withPathFacts, type KnownTail, type Learned } from '../../paths/pilot/a-posteriori.js';
import { hasEnded } from '../../paths/trajectories/search.js';
import type { Demands, Standing, Trainer, TrainerState } from '../trainer.js';
import { descentWork, trainingNodeWork } from './cost.js';
import type { DeepFit } from './form.js';
import { deepRunner, type DeepResult, type DeepTask } from './tasks.js';
import { ITERATION } from './training/policy-iteration.js';
import { BATCH } from './training/regression.js';

// A deep network is trained in stages, each a warm restart that is longer than the last, and in time on a wider network.
//
//   search → start → estimate the error → [(search) → iterate… → estimate the error]…
//
// Only a control problem has a search. Its first fit is worth an estimate before any training, and so is the constant with which a
// problem with no end starts if f reads nothing of u: paths that drift off for good leave any network behind, but not that.

/** The iterations of the first stage, and the factor by which each later one has more. */
const STAGES = { first: 30, growth: 2.5 };
/** The width of each stage. Later ones keep the last, which memory and the cost of a sample allow. */
const WIDTHS = [48, 48, 48, 72, 96, 96, 120];
/** The learning rate at the start of the first stage, and the factor on it for each later one. It falls to 0 as this power of what is left. */
const RATE = { first: 0.01, decay: 0.7, power: 1.5 };
/** Each of the first few stages takes steps this many times shorter. Their error adds noise to the targets, most of all in the tails. */
const REFINEMENT = 1.3;
const MOST_REFINEMENTS = 4;
/** A task has about this work, and at least this many iterations, which pays for a fresh optimiser and buffer. */
const TASK = { work: 1.5 * SECOND, iterations: 10 };
/** The work of the first search, by whether other optima have been seen, and the share of the training so far that a later one gets. */
const SEARCH = { alone: 0.4 * SECOND, amongOthers: 1 * SECOND, share: 0.15 };
/** A stage stalls unless its error is below the first part of the best before it. Above the second it is undone. */
const PROGRESS = { gain: 0.9, setback: 1.5 };
/** A task that has had to damp its rate by more than this is diverging, which counts as a stall. */
const STALLED_DAMPING = 0.3;
/** It ends after this many tasks that have failed. */
const MOST_FAILURES = 3;
/** Its jets take time in the square of the coordinates, and no more than this have been seen to pay. */
const MOST_COORDINATES = 48;
/** The workspace of the widest network, with its buffer. */
const LEAST_MEGABYTES = 16;
/** The search for a stable grid starts from half this many cells for each relaxation of the closed loop. */
const CELLS_A_RELAXATION = 4;

/** A route is steered if its effort is at least this many temperatures. The other kinds of fit diverge on such problems. */
const STEERED = 10;
/** About the work of the first stage, and that of a first fit from routes, which often has a bound already. */
const FIRST_STAGE = { fixed: 1 * SECOND, coordinate: 0.05 * SECOND, routed: 0.4 * SECOND };

export interface DeepTraining extends TrainerState {
  phase: 'search' | 'start' | 'iterate' | 'estimate' | 'ended';
  fit: DeepFit | null;
  /** The end of the stage with the least error. */
  best: { fit: DeepFit; error: number } | null;
  /** Set once it has searched further than the inspection did. */
  optima: Optima | null;
  stiffness: number;
  smooth: boolean;
  stage: number;
  /** Those of the stage so far. */
  iterations: number;
  /** Each halves the learning rate. */
  setbacks: number;
  failures: number;
  /** Nodes on a path of the correction. */
  steps: number;
  /** As a constant first fit has shown it. */
  tail?: KnownTail;
}

const iterationsOf = (stage: number): number => Math.round(STAGES.first * STAGES.growth ** stage);

function nextTask(
  training: DeepTraining,
  { shape, constrained, horizon, optima: inspected }: Demands,
): DeepTask {
  const { phase, optima, stage, iterations, stiffness, smooth, steps, work } = training;
  const fit = training.fit!;
  if (phase === 'search')
    return {
      kind: phase,
      optima,
      work: fit ? SEARCH.share * work : SEARCH[inspected!.hasOthers ? 'amongOthers' : 'alone'],
    };
  if (phase === 'estimate')
    return {
      kind: phase,
      optima,
      fit,
      tail: training.tail,
      steps: Math.max(steps, Math.ceil(CELLS_A_RELAXATION * stiffness * horizon)),
    };
  if (phase !== 'iterate') return { kind: 'start', optima };
  const width = WIDTHS[Math.min(stage, WIDTHS.length - 1)];
  const wide = { ...fit, weights: { ...fit.weights, width } };
  const each =
    ITERATION.nodes * trainingNodeWork(shape, wide, constrained) + ITERATION.steps * descentWork(wide, BATCH);
  const all = iterationsOf(stage);
  const tasks = Math.max(1, Math.round((all - iterations) / Math.max(TASK.iterations, TASK.work / each)));
  const peak = (RATE.first * RATE.decay ** stage) / 2 ** training.setbacks;
  const rates = listOf(
    Math.ceil((all - iterations) / tasks),
    (n) => peak * (1 - (iterations + n) / all) ** RATE.power,
  );
  return {
    kind: phase,
    optima,
    fit,
    width,
    rates,
    stiffness,
    smooth,
    refinement: REFINEMENT ** Math.min(stage, MOST_REFINEMENTS),
  };
}

/** Whether a search has found a route that would take a good part of the paths, and that the fit lacks. */
function hasNewRoute(found: Optima, before: Optima): boolean {
  const known = new Set(likelyRoutes(before).map(({ cost }) => cost));
  return likelyRoutes(found).some(({ cost }) => !known.has(cost) && cost < before.routes[0].cost);
}

function acceptSearch(training: DeepTraining, found: Optima | undefined, inspected: Optima): void {
  const isNew = !training.fit || (found && hasNewRoute(found, training.optima ?? inspected));
  Object.assign(training, { optima: found ?? training.optima, phase: isNew ? 'start' : 'iterate' });
}

function acceptIterations(
  training: DeepTraining,
  { fit, error, damping }: NonNullable<DeepResult['iterated']>,
  count: number,
): void {
  training.fit = fit;
  if (damping < 1) training.setbacks++;
  if (damping < STALLED_DAMPING) training.stalls++;
  training.iterations += count;
  if (training.iterations < iterationsOf(training.stage)) return;
  const { best } = training;
  const least = best?.error ?? Infinity;
  Object.assign(training, {
    phase: 'estimate',
    stage: training.stage + 1,
    iterations: 0,
    stalls: error < PROGRESS.gain * least ? 0 : training.stalls + 1,
    best: error < least ? { fit, error } : best,
  });
  if (error > PROGRESS.setback * least) stepBack(training);
}

function stepBack(training: DeepTraining): void {
  Object.assign(training, {
    phase: training.best ? 'iterate' : 'start',
    fit: training.best?.fit ?? null,
    iterations: 0,
    setbacks: training.setbacks + 1,
  });
}

/** Gradients leave the level of a stationary fit loose. Where f is linear in u a constant changes no policy, so pilot paths set that. */
function recentred(learned: Learned<DeepFit>): Learned {
  const { fit, variance, correction } = learned;
  if (!variance) return learned;
  const levels = fit.weights.levels.map((level) => level + variance.centre);
  const shifted: DeepFit = { ...fit, weights: { ...fit.weights, levels } };
  return {
    ...learned,
    fit: shifted,
    variance: { ...variance, centre: 0 },
    correction: Math.min(correction, variance.deviation),
  };
}

function acceptRound(training: DeepTraining, [result]: DeepResult[], demands: Demands): Learned | null {
  const { started, iterated, errorEstimate } = result;
  const task = nextTask(training, demands);
  training.work += result.work;
  if (task.kind === 'search') acceptSearch(training, result.optima, demands.optima!);
  else if (started) {
    const phase = result.mayServe ? 'estimate' : 'iterate';
    Object.assign(training, started, { phase, steps: demands.steps, best: null, stage: 0, iterations: 0 });
  } else if (task.kind === 'iterate' && iterated) acceptIterations(training, iterated, task.rates.length);
  else if (task.kind === 'estimate') {
    const optima = training.optima ?? demands.optima;
    training.phase = optima && training.stage > 0 && !hasEnded(optima) ? 'search' : 'iterate';
    if (typeof errorEstimate !== 'object') return null;
    const { steps, sizes, spread, pathHorizon, tail } = errorEstimate;
    Object.assign(training, { fit: withPathFacts(task.fit, { spread, pathHorizon }), steps });
    if (tail && task.fit.weights.width === 0 && !task.fit.quadratics && !demands.settles)
      training.tail = { lifetimes: pathHorizon! / demands.horizon, bound: tail.bound };
    return sizes && recentred({ fit: withPathFacts(task.fit, errorEstimate), steps, ...sizes });
  } else if (++training.failures >= MOST_FAILURES) training.phase = 'ended';
  else stepBack(training);
  return null;
}

function open({ shape, megabytes, optima, steps, periods }: Demands): DeepTraining | null {
  if (periods || shape.layout.d > MOST_COORDINATES || megabytes < LEAST_MEGABYTES) return null;
  return {
    phase: optima && !hasEnded(optima) ? 'search' : 'start',
    fit: null,
    best: null,
    optima: null,
    stiffness: 0,
    smooth: false,
    stage: 0,
    iterations: 0,
    setbacks: 0,
    failures: 0,
    steps,
    stalls: 0,
    work: 0,
  };
}

/**
 * It is the favourite for a control that decides where paths go, that has several routes, that acts through fewer channels of noise
 * than there are coordinates, or that has walls and no end.
 */
function standing(
  { phase, iterations, fit }: DeepTraining,
  { optima, shape, endless, constrained }: Demands,
): Standing {
  const isDegenerate = shape.noiseColumns > 0 && shape.noiseColumns < shape.layout.d;
  const isSteered =
    optima === null
      ? endless && constrained && shape.layout.fan === 2
      : optima.routes[0].effort >= STEERED * optima.temperature ||
        likelyRoutes(optima).length > 1 ||
        isDegenerate;
  return {
    ended: phase === 'ended',
    rests: fit !== null && iterations === 0 && phase !== 'estimate',
    priority: isSteered ? 1.5 : -1,
    contends: optima !== null || endless,
    firstWork:
      isSteered || (endless && shape.layout.fan === 1 && phase !== 'iterate')
        ? 0
        : optima
          ? FIRST_STAGE.routed
          : FIRST_STAGE.fixed + FIRST_STAGE.coordinate * shape.layout.d,
  };
}

export const deepTrainer: Trainer<DeepTraining, DeepTask, DeepResult> = {
  open,
  standing,
  tasks: (training, demands) => [nextTask(training, demands)],
  accept: acceptRound,
  runner: deepRunner,
};
