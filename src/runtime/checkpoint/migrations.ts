import {
  VERSION,
  type StoredHierarchy,
  type StoredMultilevelSums,
  type StoredSizes,
  type StoredState,
} from './schema.js';

/** Version 1 did not look for short events, fine features or far data, and its only inexact steps were Euler's. */
function planFromVersion1(plan: NonNullable<StoredState['plan']>): StoredState['plan'] {
  if ('particles' in plan) return { ...plan, euler: plan.eulerSteps !== null };
  const { diffusion, control, magnitude } = plan;
  return {
    ...plan,
    diffusion: { ...diffusion, exactWeights: diffusion.exact },
    euler: !diffusion.exact,
    edges: [],
    leastSteps: 0,
    roughSteps: false,
    bursts: [],
    detail: 1,
    variation: magnitude,
    tailRange: plan.rareJumps[0],
    tailMass: [],
    spikes: [0, 0],
    terminalLayer: 0,
    unseen: 0,
    pull: [],
    constraints: null,
    control: control && { ...control, unseen: 0 },
  };
}

/** Nor had it a learned control variate. */
function fromVersion1(old: StoredState): StoredState {
  const state = { ...old, plan: old.plan && planFromVersion1(old.plan) };
  if (!state.sums || !('ladders' in state.sums)) return state;
  const { ladders, derivatives } = state.sums;
  const unlearned = (hierarchy: StoredHierarchy): StoredHierarchy => ({ ...hierarchy, learned: null });
  return {
    ...state,
    sums: {
      ...state.sums,
      ladders: ladders.map(unlearned),
      derivatives: derivatives && unlearned(derivatives),
      learning: null,
    },
  };
}

const withExtent = <Sizes extends StoredSizes>(sizes: Sizes | null): Sizes | null =>
  sizes && { ...sizes, extent: sizes.correction };

/** Version 2 had networks alone. No other fit joins a run that has begun one, unless that starts afresh. */
function sumsFromVersion2(sums: StoredMultilevelSums): StoredMultilevelSums {
  const { ladders, derivatives, learning } = sums;
  const extended = (hierarchy: StoredHierarchy): StoredHierarchy => ({
    ...hierarchy,
    learned: withExtent(hierarchy.learned),
  });
  return {
    ...sums,
    ladders: ladders.map(extended),
    derivatives: derivatives && extended(derivatives),
    learning: learning && {
      ...learning,
      limitless: [],
      sweeping: null,
      refining: null,
      course: 'network',
      favourite: 'network',
      results: learning.results.map(({ appraisal, ...rest }) =>
        typeof appraisal === 'object'
          ? { ...rest, appraisal: { ...appraisal, sizes: withExtent(appraisal.sizes) } }
          : { ...rest, appraisal },
      ),
    },
  };
}

/** And a learned fit's paths always took Euler's steps. Samples on those cannot be mixed with any others. */
function fromVersion2(state: StoredState): StoredState {
  const { plan, sums } = state;
  if (!plan || !sums || 'particles' in plan || !('ladders' in sums)) return state;
  const constraints = plan.constraints && {
    ...plan.constraints,
    endless: false,
    moving: false,
    equations: [],
    onlyJumps: false,
    eventDates: 0,
    creased: false,
    intensities: [],
    plain: null,
  };
  const frozenPaths = [...sums.ladders, sums.derivatives].some((hierarchy) => hierarchy?.learned);
  return { ...state, plan: { ...plan, frozenPaths, constraints }, sums: sumsFromVersion2(sums) };
}

/** Entry k takes a state from version k + 1 to the next. */
const MIGRATIONS = [fromVersion1, fromVersion2];

export const isKnownVersion = (version: unknown): version is number =>
  Number.isInteger(version) && (version as number) >= 1 && (version as number) <= VERSION;

/** A state of any known version, in the current one. */
export const migrated = (state: StoredState, version: number): StoredState =>
  MIGRATIONS.slice(version - 1).reduce((current, migrate) => migrate(current), state);
