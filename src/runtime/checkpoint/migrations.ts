import {
  VERSION,
  type StoredHierarchy,
  type StoredLearning,
  type StoredMultilevelPlan,
  type StoredMultilevelSums,
  type StoredSizes,
  type StoredState,
  type StoredTrainers,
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

const KINDS = { network: 'network', sweeps: 'expansion', lattice: 'grid' } as const;

/** Versions 2 and 3 had a field for each trainer, and other names for the kinds. Version 2 lacks the optional fields. */
interface LearningOfVersion3 extends Pick<StoredLearning, 'pending' | 'results' | 'offered'> {
  training: StoredTrainers['network'];
  sweeping?: Omit<Required<StoredTrainers>['expansion'], 'favoured'> | null;
  refining?: (Omit<Required<StoredTrainers>['grid'], 'slow' | 'crossings'> & { rivals: number[] }) | null;
  course?: keyof typeof KINDS;
  favourite?: keyof typeof KINDS;
  limitless: (keyof typeof KINDS)[];
  droppedWork: number;
}

function learningFromVersion3(old: LearningOfVersion3): StoredLearning {
  const {
    training,
    sweeping,
    refining,
    course = 'network',
    favourite,
    pending,
    results,
    offered,
    limitless,
  } = old;
  const trainers: StoredTrainers = { network: training };
  if (sweeping) trainers.expansion = { ...sweeping, favoured: favourite !== 'network' };
  if (refining) {
    const { rivals, ...rest } = refining;
    trainers.grid = { ...rest, crossings: rivals, slow: favourite === 'network' };
  }
  return {
    trainers,
    active: KINDS[course],
    pending,
    results,
    offered,
    limitless: limitless.map((name) => KINDS[name]),
  };
}

/** Version 3 did not look for rare data, local optima or a linear f, or note what may help. Where it met a NaN in the bias of plain paths, it stored null. */
function planFromVersion3(plan: StoredMultilevelPlan): StoredMultilevelPlan {
  const { constraints: old } = plan;
  const constraints = old && {
    ...old,
    // It may have had some.
    gains: old.intensities.length > 0,
    neckSteps: 0,
    plain: old.plain && { ...old.plain, bias: old.plain.bias ?? Number.MAX_VALUE },
  };
  return { ...plan, constraints, undetected: 0, rare: null, optima: null, linear: null, remedies: [] };
}

function fromVersion3(state: StoredState): StoredState {
  const { plan, sums } = state;
  if (!plan || !sums || 'particles' in plan || !('ladders' in sums)) return state;
  const old = sums.learning as unknown as LearningOfVersion3 | null;
  return {
    ...state,
    plan: planFromVersion3(plan),
    sums: {
      ...sums,
      learning: old && learningFromVersion3(old),
      droppedWork: old?.droppedWork ?? 0,
      strayFailure: null,
    },
  };
}

/** Entry k takes a state from version k + 1 to the next. */
const MIGRATIONS = [fromVersion1, fromVersion2, fromVersion3];

export const isKnownVersion = (version: unknown): version is number =>
  Number.isInteger(version) && (version as number) >= 1 && (version as number) <= VERSION;

/** A state of any known version, in the current one. */
export const migrated = (state: StoredState, version: number): StoredState =>
  MIGRATIONS.slice(version - 1).reduce((current, migrate) => migrate(current), state);
