import type { Settings } from '../../core/input/settings.js';
import type { HierarchyState } from '../../estimators/multilevel/error/hierarchy.js';
import type { Inspection } from '../../estimators/multilevel/plan.js';
import type { MultilevelState } from '../../estimators/multilevel/planning/planner.js';
import type { NestedPlan } from '../../estimators/nested/plan.js';
import type { NestedState } from '../../estimators/nested/planner.js';
import type { DatedFit } from '../../fits/dated/form.js';
import type { Inducing } from '../../fits/dated/trainer.js';
import type { DeepFit } from '../../fits/deep/form.js';
import type { DeepTraining } from '../../fits/deep/trainer.js';
import type { ExpansionFit } from '../../fits/expansion/form.js';
import type { SweepResult } from '../../fits/expansion/tasks.js';
import type { Sweeping } from '../../fits/expansion/trainer.js';
import type { GridFit } from '../../fits/grid/form.js';
import type { Refining } from '../../fits/grid/trainer.js';
import type { NetworkFit } from '../../fits/network/form.js';
import type { NetworkResult } from '../../fits/network/tasks.js';
import type { NetworkTraining } from '../../fits/network/trainer.js';
import type { TrainingState } from '../../fits/training.js';
import type { Learned } from '../../paths/pilot/a-posteriori.js';
import type { RunState } from '../local/run.js';
import type {
  StoredLearning,
  StoredMultilevelPlan,
  StoredMultilevelSums,
  StoredNestedPlan,
  StoredNestedSums,
  StoredState,
} from './schema.js';
import { withLiveKeys, withStoredKeys, type WithLiveKeys } from './stored-keys.js';

// Between a run's state and the file's schema. Where the two agree, a value passes through, and the type checker
// points here once they stop agreeing.

interface Codec<Live, Stored> {
  store(live: Live): Stored;
  restore(stored: Stored): Live;
}

const pick = <Data, Key extends keyof Data>(data: Data, keys: Key[]): Pick<Data, Key> =>
  Object.fromEntries(keys.map((key) => [key, data[key]])) as Pick<Data, Key>;

const unchanged = <Data>(): Codec<Data, Data> => ({ store: (data) => data, restore: (data) => data });
const nestedPlan: Codec<NestedPlan, StoredNestedPlan> = unchanged();
const nestedSums: Codec<NestedState, StoredNestedSums> = unchanged();

const multilevelPlan: Codec<Inspection, StoredMultilevelPlan> = {
  store: ({ process, equation, scales, ...rest }) =>
    withStoredKeys({ ...process, ...equation, ...scales, ...rest }),
  restore: (stored) => grouped(withLiveKeys(stored)),
};

const grouped = (plan: WithLiveKeys<StoredMultilevelPlan>): Inspection => ({
  process: pick(plan, [
    'd',
    'horizon',
    'diffusion',
    'noiseColumns',
    'spread',
    'euler',
    'frozenPaths',
    'edges',
    'eulerSteps',
    'leastSteps',
    'roughSteps',
    'bursts',
  ]),
  equation: pick(plan, ['reads', 'smooth', 'detail', 'weighable', 'rootWeighable', 'slope']),
  scales: pick(plan, [
    'guess',
    'magnitude',
    'variation',
    'tailRange',
    'tailMass',
    'tailSizes',
    'spikes',
    'terminalLayer',
    'unseen',
    'pull',
    'rareOutliers',
    'farOutlier',
    'undetected',
  ]),
  ...pick(plan, ['constraints', 'control', 'rare', 'optima', 'linear', 'remedies', 'notes']),
});

type LiveFit = NetworkFit | GridFit | ExpansionFit | DeepFit;

/** The planners know of fits and trainers only what all kinds share. This is all that they hold. */
type WithKinds<State> = Omit<State, 'hierarchies' | 'derivatives' | 'learning'> & {
  hierarchies: LiveHierarchy[];
  derivatives: LiveHierarchy | null;
  learning: LiveLearning | null;
};
type LiveHierarchy = Omit<HierarchyState, 'learned'> & { learned: Learned<LiveFit | DatedFit> | null };
type LiveLearning = Pick<TrainingState, 'pending' | 'offered'> &
  Pick<StoredLearning, 'active' | 'limitless'> & {
    trainers: {
      network: NetworkTraining;
      grid?: Refining & { blank: NetworkFit };
      expansion?: Sweeping & { fit: LiveFit };
      deep?: DeepTraining;
      dated?: Inducing;
    };
    results: (NetworkResult | SweepResult)[];
  };

const multilevelSums: Codec<WithKinds<MultilevelState>, StoredMultilevelSums> = {
  store: (sums) => withStoredKeys(sums),
  restore: (sums) => withLiveKeys(sums),
};

export function stateCodec(method: Settings['method']): Codec<RunState, StoredState> {
  const plans: Codec<unknown, StoredState['plan']> = method === 'nested' ? nestedPlan : multilevelPlan;
  const totals: Codec<unknown, StoredState['sums']> = method === 'nested' ? nestedSums : multilevelSums;
  return {
    store: ({ broken, plan, sums, evaluations }) => ({
      broken,
      plan: plan ? plans.store(plan) : null,
      sums: sums ? totals.store(sums) : null,
      evaluations,
    }),
    restore: ({ broken, plan, sums, evaluations }) => ({
      broken,
      plan: plan && plans.restore(plan),
      sums: sums && totals.restore(sums),
      evaluations,
    }),
  };
}
