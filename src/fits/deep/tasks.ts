import type { Random } from '../../core/sampling/random.js';
import type { Context } from '../../paths/approximation/context.js';
import type { Optima } from '../../paths/approximation/optima.js';
import { nodeWorkOf } from '../../paths/equation/cost.js';
import { estimateErrors, type KnownTail } from '../../paths/pilot/a-posteriori.js';
import type { Pilot } from '../../paths/pilot/ensemble.js';
import { meshFreeTerms, type UnsampledTerms } from '../../paths/pilot/unsampled.js';
import { hasEnded, Search } from '../../paths/trajectories/search.js';
import { metered } from '../setup/on-paths.js';
import type { Outline } from '../setup/outline.js';
import type { Runner, TrainingResult, TrainingContext } from '../trainer.js';
import type { DeepFit } from './form.js';
import { blankFit, hamiltonianOf, routedFit } from './training/first-fit.js';
import { withSpreads } from './training/geometry.js';
import { iteratePolicy, survey, type Iterations } from './training/policy-iteration.js';
import { isMixedByNoise } from './training/route-quadratics.js';

interface EstimateTask {
  kind: 'estimate';
  fit: DeepFit;
  steps: number;
  tail?: KnownTail;
}

/** `optima` is set once training has searched further than the inspection did. */
export type DeepTask = { optima: Optima | null } & (
  { kind: 'search'; work: number } | { kind: 'start' } | ({ kind: 'iterate' } & Iterations) | EstimateTask
);

/** The field for a task's kind is missing if it failed. */
export interface DeepResult extends TrainingResult {
  optima?: Optima;
  started?: { fit: DeepFit; stiffness: number; smooth: boolean };
  /** Whether the first fit is worth an estimate as it is. */
  mayServe?: boolean;
  iterated?: { fit: DeepFit; error: number; damping: number };
}

/** Single precision leaves about this part of a network's unit in a sample, which need not average out. */
const SINGLE_ROUNDING = 1e-5;

function search(context: Context, optima: Optima, work: number, random: Random): DeepResult {
  if (hasEnded(optima)) return { work: 0 };
  const hamiltonian = hamiltonianOf(context, optima);
  const found = Search.resume(hamiltonian, optima).run(random, work);
  return { work: hamiltonian.work, optima: found };
}

function start(context: Context, outline: Outline, random: Random): DeepResult {
  const { optima, model, layout, reacts } = context;
  const blank = blankFit(context, outline);
  const hamiltonian = optima && !isMixedByNoise(optima) ? hamiltonianOf(context, optima) : null;
  const { fit, stiffness } = (hamiltonian && routedFit(blank, hamiltonian, optima!)) ?? {
    fit: blank,
    stiffness: 0,
  };
  return metered(context, nodeWorkOf(context, fit), () => {
    const { geometry, correction } = survey(context, fit, stiffness, random);
    // Where g is flat, only walls and sources show how large u is.
    const frame = fit.quadratics ? fit.frame : { ...fit.frame, size: Math.max(fit.frame.size, correction) };
    return {
      work: hamiltonian?.work ?? 0,
      mayServe: fit.quadratics !== null || (model.endless && layout.fan === 1 && !reacts),
      started: { fit: withSpreads({ ...fit, frame }, geometry), stiffness, smooth: outline.smooth },
    };
  });
}

function estimate(context: Context, { fit, steps, tail }: EstimateTask, random: Random): DeepResult {
  const termsOf = (pilot: Pilot): UnsampledTerms => {
    const terms = meshFreeTerms(pilot);
    return {
      ...terms,
      bias: terms.bias + SINGLE_ROUNDING * fit.weights.unit,
    };
  };
  return metered(context, nodeWorkOf(context, fit), () => ({
    work: 0,
    errorEstimate: estimateErrors(context, fit, steps, random, termsOf, tail) ?? undefined,
  }));
}

export const deepRunner = ({
  context: inspected,
  outlineOf,
  allocate,
}: TrainingContext): Runner<DeepTask, DeepResult> => ({
  run(task, random) {
    const context = { ...inspected, optima: task.optima ?? inspected.optima };
    if (task.kind === 'search') return search(context, context.optima!, task.work, random);
    if (task.kind === 'start') return start(context, outlineOf(), random);
    if (task.kind === 'estimate') return estimate(context, task, random);
    const { work, ...iterated } = iteratePolicy(context, task, allocate, random);
    return { work, ...(Number.isFinite(iterated.error) && { iterated }) };
  },
});
