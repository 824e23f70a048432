import type { Settings } from '../../core/input/settings.js';
import type { HierarchyState } from '../../estimators/multilevel/error/hierarchy.js';
import type { Inspection } from '../../estimators/multilevel/plan.js';
import type { MultilevelState } from '../../estimators/multilevel/planning/planner.js';
import type { NestedPlan } from '../../estimators/nested/plan.js';
import type { NestedState } from '../../estimators/nested/planner.js';
import type { RunState } from '../local/run.js';
import type {
  StoredHierarchy,
  StoredMultilevelPlan,
  StoredMultilevelSums,
  StoredNestedPlan,
  StoredNestedSums,
  StoredState,
} from './schema.js';

// Between a run's state and the file's schema. Where the two agree, a value passes through, and the type checker
// points here once they stop agreeing.

interface Codec<Live, Stored> {
  store(live: Live): Stored;
  restore(stored: Stored): Live;
}

const pick = <Data, Key extends keyof Data>(data: Data, keys: Key[]): Pick<Data, Key> =>
  Object.fromEntries(keys.map((key) => [key, data[key]])) as Pick<Data, Key>;

const nestedPlan: Codec<NestedPlan, StoredNestedPlan> = { store: (plan) => plan, restore: (plan) => plan };

const nestedSums: Codec<NestedState, StoredNestedSums> = { store: (sums) => sums, restore: (sums) => sums };

const multilevelPlan: Codec<Inspection, StoredMultilevelPlan> = {
  store: ({ process, equation, scales, constraints, control, notes }) => ({
    ...process,
    ...equation,
    ...scales,
    constraints,
    control,
    notes,
  }),
  restore: (plan) => ({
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
      'spikes',
      'terminalLayer',
      'unseen',
      'pull',
      'rareJumps',
      'farJump',
    ]),
    ...pick(plan, ['constraints', 'control', 'notes']),
  }),
};

const hierarchy: Codec<HierarchyState, StoredHierarchy> = {
  store: ({ failed, ...rest }) => ({ ...rest, retired: failed }),
  restore: ({ retired, ...rest }) => ({ ...rest, failed: retired }),
};

const multilevelSums: Codec<MultilevelState, StoredMultilevelSums> = {
  store: ({ hierarchies, derivatives, ...rest }) => ({
    ladders: hierarchies.map(hierarchy.store),
    derivatives: derivatives && hierarchy.store(derivatives),
    ...rest,
  }),
  restore: ({ ladders, derivatives, ...rest }) => ({
    hierarchies: ladders.map(hierarchy.restore),
    derivatives: derivatives && hierarchy.restore(derivatives),
    ...rest,
  }),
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
