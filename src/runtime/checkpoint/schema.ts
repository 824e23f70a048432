// What a checkpoint holds. Users' files have these names and shapes, so a change here is a new format version.
// It imports nothing: the types that the planners work with are free to change, and `codec.ts` joins the two.

export const FORMAT = 'nested-pde checkpoint';
export const VERSION = 3;

interface StoredReads {
  gradient: 'all' | number[];
  hessian: 'all' | [number, number][];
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
  spikes: [number, number];
  terminalLayer: number;
  unseen: number;
  pull: number[];
  rareJumps: [number, number];
  farJump: number;
  control: {
    kind: 'fitted' | 'approximation';
    shifts: number[][];
    profiles: number[][];
    bias: number;
    rareJump: number;
    unseen: number;
  } | null;
  constraints: { shapes: number; dates: number | 'any' | null; worthless: number | null } | null;
  notes: string[];
}

/** Saved surfaces hold it too. What the numbers mean is part of both formats: see `learning/network/form.ts`. */
export interface StoredFit {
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
    pieces: { planes: number[][]; temperature: number } | null;
    logarithmic: boolean;
  };
  spread: number[];
  warped: number[];
  axes: number[];
  parameters: number[];
}

interface StoredSizes {
  bias: number;
  farJump: number;
  correction: number;
  remainderJump: number;
  lifetime: number;
}

interface StoredLearned extends StoredSizes {
  fit: StoredFit;
  steps: number;
}

interface StoredLearning {
  training: {
    phase: 'start' | 'extend' | 'warp' | 'appraise' | 'refine' | 'failed';
    step: number;
    rough: boolean;
    fit: StoredFit | null;
    warpable: number[];
    viscosity: number[];
    halvings: number;
    unwarped: { fit: StoredFit; loss: number } | null;
    damping: number;
    loss: number;
    bestLoss: number | null;
    steps: number;
    stages: number;
    stalls: number;
    restarts: number;
    work: number;
  };
  pending: { stream: number; index: number }[];
  results: {
    work: number;
    start?: { fit: StoredFit; warpable: number[]; viscosity: number[] };
    step?: { parameters: number[]; damping: number; loss: number };
    appraisal?: { steps: number; spread: number[]; sizes: StoredSizes | null } | 'rough';
    grown?: StoredFit;
  }[];
  cheapBound: { halfWidth: number; work: number } | null;
  offered: number;
  droppedWork: number;
  workAtStage: number;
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
}

export interface StoredState {
  broken: ('gradient' | 'hessian' | 'invertible')[];
  /** Those of the method in the file's options, or both null before the first block. */
  plan: StoredNestedPlan | StoredMultilevelPlan | null;
  sums: StoredNestedSums | StoredMultilevelSums | null;
  evaluations: { f: number; g: number };
}
