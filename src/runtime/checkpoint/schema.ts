// What a checkpoint holds. Users' files have these names and shapes, so a change here is a new format version.
// It imports nothing: the types that the planners work with are free to change, and `codec.ts` joins the two.

export const FORMAT = 'nested-pde checkpoint';
export const VERSION = 4;

interface StoredReads {
  gradient: 'all' | number[];
  hessian: 'all' | [number, number][];
  values?: number[];
}

interface StoredMoments {
  count: number;
  mean: number[];
  m2: number[];
  m3: number[];
  m4: number[];
  size: number[];
}

export interface StoredNestedPlan {
  reads: StoredReads;
  standIn: number[] | number[][] | null;
  diffusion: 'exact' | 'euler' | 'rewritten' | undefined;
  euler: boolean;
  eulerSteps: number | null;
  particles: number[];
  switching: { rate: number; shape: number };
  blockSize: number;
}

export interface StoredNestedSums {
  blocksDone: number;
  moments: StoredMoments;
  visits: number[];
}

interface StoredPlainFacts {
  exact: boolean;
  steps: number;
  lifetime: number;
  jumps: [number, number];
  compensators: ({ shift: number[]; growth: number[] } | null)[];
  bias: number;
}

interface StoredOptima {
  sense: 1 | -1;
  temperature: number;
  times: number[];
  routes: {
    cost: number;
    effort: number;
    finds: number;
    isNearest?: true;
    priceOfLuck?: number;
    states: number[][];
    costates: number[][];
  }[];
  steps: number;
  lengths: number[];
  starts: number;
  fruitless: number;
  hasOthers: boolean;
}

export interface StoredMultilevelPlan {
  d: number;
  horizon: number;
  reads: StoredReads;
  diffusion: {
    exact: boolean;
    exactWeights: boolean;
    sharesWeights: boolean;
    separable: boolean;
    proportional: boolean;
    cost: { draw: number; point: number };
  };
  noiseColumns: number;
  spread: number[];
  euler: boolean;
  frozenPaths: boolean;
  eulerSteps: number;
  edges: { coordinate: number; bound: number }[];
  leastSteps: number;
  roughSteps: boolean;
  bursts: { from: number; to: number; stretch: number }[];
  smooth: boolean;
  detail: number;
  weighable: boolean;
  rootWeighable: boolean;
  slope: number;
  guess: number;
  magnitude: number;
  variation: number;
  tailRange: number;
  tailMass: number[];
  tailSizes?: number[];
  spikes: [number, number];
  terminalLayer: number;
  unseen: number;
  pull: number[];
  rareJumps: [number, number];
  farJump: number;
  undetected: number;
  control: {
    kind: 'fitted' | 'approximation';
    shifts: number[][];
    profiles: number[][];
    bias: number;
    rareJump: number;
    unseen: number;
  } | null;
  constraints: {
    shapes: number;
    dates: number | 'any' | null;
    worthless: number | null;
    endless: boolean;
    moving: boolean;
    equations: { reads: StoredReads; creased: boolean }[];
    onlyJumps: boolean;
    eventDates: number;
    creased: boolean;
    intensities: number[];
    gains: boolean;
    neckSteps: number;
    plain: StoredPlainFacts | null;
  } | null;
  rare: {
    size: number;
    mass: number;
    tilts: number[][];
    uncovered: number;
    outliers: [number, number];
    plain: StoredPlainFacts;
  } | null;
  optima: StoredOptima | null;
  linear:
    | (StoredPlainFacts & {
        linear: { rate: number | null; hasSource: boolean; size: number };
        dates: number;
        diffuses: boolean[];
      })
    | null;
  remedies: ('into' | 'uses' | 'approximation' | 'smoothing' | 'clamping' | 'linearTerms')[];
  notes: string[];
}

/** Saved surfaces hold it too. What the numbers mean is part of both formats: see form.ts in each kind's folder of `fits/`. */
export type StoredFit = StoredNetwork | StoredExpansion | StoredGrid | StoredDeep;

interface StoredNetwork {
  pathHorizon?: number;
  smooth: boolean;
  proportional: boolean;
  frame: {
    centre: number[];
    scale: number[];
    directions: number[][] | null;
    radius: [number, number];
    payoff: [number, number];
    size: number;
    bend: number;
    radial: boolean;
    pieces: { planes: number[][]; temperature: number; dated?: boolean } | null;
    logarithmic: boolean;
  };
  spread: number[];
  warped: number[];
  axes: number[];
  parameters: number[];
}

type StoredOthers = ({ level: number; packed: string } | null)[];

interface StoredSlice {
  t: number;
  level: number;
  packed: string;
  others?: StoredOthers;
}

interface StoredExpansion {
  pathHorizon?: number;
  smooth: boolean;
  proportional: boolean;
  frame: { centre: number[]; scale: number[]; size: number };
  spread: number[];
  basis: {
    logarithmic: boolean;
    origin: number[];
    unit: number[];
    ridges: { coordinates: number[]; weights: number[]; from: number; to: number }[];
    cells: number;
    turning: number;
  };
  slices: StoredSlice[];
  breadth: number;
}

interface StoredGrid extends Pick<
  StoredExpansion,
  'smooth' | 'proportional' | 'frame' | 'spread' | 'pathHorizon'
> {
  knots: number[][];
  directions?: number[][];
  times: number[];
  level: number;
  packed: string;
  others?: StoredOthers;
  changes: { near: number; usual: number; largest: number; remainder: number; layers: number };
  layers: number[][];
}

interface StoredDeep extends Pick<
  StoredExpansion,
  'smooth' | 'proportional' | 'frame' | 'spread' | 'pathHorizon'
> {
  coordinates: { logarithmic: boolean; origin: number[]; unit: number[] };
  spans: { T: number; horizon: number; period: number } | null;
  quadratics: { times: number[]; routes: number; temperature: number; path: string; packed: string } | null;
  weights: { width: number; unit: number; levels: number[]; packed: string };
  beyondHorizon?: number;
}

/** No surface holds this one. */
interface StoredDated extends Pick<StoredExpansion, 'smooth' | 'proportional' | 'frame' | 'spread'> {
  width: number;
  equations: number;
  bodies: ({ centre: number[]; scale: number[]; packed: string } | null)[];
  readouts: ({ packed: string; residual: number } | null)[];
}

interface StoredSurvey extends Pick<StoredExpansion, 'basis' | 'frame'> {
  cloud: string[];
  times: number[];
  substeps?: { length: number; most: number };
  pathHorizon?: number;
}

interface StoredResidualCovariance {
  trace: number;
  norm: number;
  leading: number[][];
}

export interface StoredSizes {
  bias: number;
  farJump: number;
  correction: number;
  extent: number;
  remainderJump: number;
  curvature?: number;
  lifetime: number;
  missedOptima?: number;
  entropic?: {
    rates: [number, number];
    centre: number;
    level: number;
    slack: number;
    cells: number;
    farJump: number;
  };
  variance?: { rate: number; centre: number; deviation: number; cells: number };
}

interface StoredLearned extends StoredSizes {
  fit: StoredFit | StoredDated;
  steps: number;
}

export interface StoredTrainers {
  network: {
    phase: 'start' | 'extend' | 'warp' | 'appraise' | 'refine' | 'failed';
    step: number;
    rough: boolean;
    fit: StoredNetwork | null;
    warpable: number[];
    viscosity: number[];
    halvings: number;
    unwarped: { fit: StoredNetwork; loss: number } | null;
    damping: number;
    loss: number;
    bestLoss: number | null;
    steps: number;
    stages: number;
    stalls: number;
    restarts: number;
    work: number;
  };
  expansion?: {
    phase: 'survey' | 'march' | 'appraise' | 'ended';
    fit: StoredFit;
    survey: StoredSurvey | null;
    slices: StoredSlice[];
    leftovers: StoredResidualCovariance[];
    smooth: boolean;
    curved: boolean;
    directions: number[][];
    viscosity: number[];
    halvings: number;
    richness: number;
    overflows: number;
    steps: number;
    leastCorrection: number | null;
    favoured: boolean;
    stalls: number;
    work: number;
  };
  grid?: {
    blank: StoredNetwork;
    crossings: number[];
    directions?: number[][];
    ended: boolean;
    fit: StoredGrid | null;
    stage: number;
    overflows: number;
    steps: number;
    slow: boolean;
    stalls: number;
    work: number;
  };
  dated?: {
    fit: StoredDated;
    stage: number;
    left: number;
    hasPieces: boolean;
    ended: boolean;
    leastCorrection: number | null;
    stalls: number;
    work: number;
  };
  deep?: {
    phase: 'search' | 'start' | 'iterate' | 'estimate' | 'ended';
    fit: StoredDeep | null;
    best: { fit: StoredDeep; error: number } | null;
    optima: StoredOptima | null;
    stiffness: number;
    smooth: boolean;
    stage: number;
    iterations: number;
    setbacks: number;
    failures: number;
    steps: number;
    tail?: { lifetimes: number; bound: number };
    stalls: number;
    work: number;
  };
}

export interface StoredLearning {
  trainers: StoredTrainers;
  active: keyof StoredTrainers;
  pending: { stream: number; index: number }[];
  /** Only a round of several tasks can be saved halfway. */
  results: {
    work: number;
    step?: { parameters: number[]; damping: number; loss: number };
    appraisal?:
      | {
          steps: number;
          spread: number[];
          pathHorizon?: number;
          limitless?: boolean;
          tail?: { bound: number; endsOnData: boolean };
          sizes: StoredSizes | null;
        }
      | 'rough';
    grown?: StoredNetwork;
    survey?: StoredSurvey;
    marched?: { slices: StoredSlice[]; leftovers: StoredResidualCovariance };
  }[];
  offered: number;
  limitless: (keyof StoredTrainers)[];
}

interface StoredTerm {
  least: number;
  moments: StoredMoments;
  base?: number;
  successor?: StoredTerm;
}

export interface StoredHierarchy {
  scheme: {
    controlVariate: 'none' | 'fitted' | 'approximation' | 'learned';
    derivatives: 'stencil' | 'weights' | 'directions' | 'mixed';
    copies: number;
    driverSamples: number;
    terminalSamples: number;
    stencilStep: number;
    eulerSteps: number;
    dualEffort?: number;
    tilted?: true;
    linear?: true;
  };
  target: 'value' | 'derivatives';
  learned: StoredLearned | null;
  terms: StoredTerm[][];
  dualGap?: StoredTerm;
  rounds: number;
  retired: boolean;
}

export interface StoredMultilevelSums {
  ladders: StoredHierarchy[];
  derivatives: StoredHierarchy | null;
  learning: StoredLearning | null;
  droppedWork: number;
  pending: { level: number; refinement: number; base?: number; count: number; stream: number }[];
  active: number;
  streams: number;
  failure: {
    name: string;
    message: string;
    field?: string;
    t?: number;
    x?: number[];
    cause?: { message: string; stack?: string };
  } | null;
  strayFailure: string | null;
}

export interface StoredState {
  broken: ('gradient' | 'hessian' | 'values' | 'invertible' | 'affine' | 'linear' | 'worthless')[];
  /** Those of the method in the file's options, or both null before the first block. */
  plan: StoredNestedPlan | StoredMultilevelPlan | null;
  sums: StoredNestedSums | StoredMultilevelSums | null;
  evaluations: { f: number; g: number };
}
