import type { Borrowed, Problem, Uses } from '../api/problem.js';
import { goldenTerm } from '../arrays.js';
import type { Dates } from './dates.js';
import type { Envelope } from './envelope.js';
import type { Domain } from './space/domain.js';
import type { MovingWalls } from './space/enclosure.js';
import type { WallFace } from './space/face.js';
import type { Clock, Coefficient, Place } from './functions.js';
import type { Reads } from './layout.js';
import type { EventRule, JumpLaw } from './jump-laws.js';
import type { TimeChange } from './time-change.js';

// A `Model` is a problem after its checks, and is all that the solver sees of it. It holds the problem's functions behind one
// interface each (`functions.ts`), where the process may go (`space/`) and the clock that it runs on
// (`time-change.ts`). Values and derivatives of u travel as jets (`layout.ts`, `jet.ts`).

/** Returns a copy of `loop` that is used with `owner` alone, or `loop` itself. */
export type Isolate = <Loop>(loop: Loop, owner: object) => Loop;

/** What the thread that runs a model can do and hold. */
export interface Machine {
  isolate: Isolate;
  /** The bytes that plain arrays may take, and that typed ones may. */
  heapBytes: number;
  memoryBytes: number;
}

/** In a system f gets the values of all equations too. */
export type CalledProblem = Omit<Problem, 'f'> & {
  f: {
    (t: number, x: Borrowed, u: number, du: Borrowed, d2u: Borrowed, all?: Borrowed): number;
    uses?: Uses;
  };
};

/** One that `switches` reads `all`, and without that takes each equation's g. */
export type Payoff = (clock: Clock, x: Float64Array, all?: Float64Array) => number;

/** A checked problem. */
export interface Model {
  problem: CalledProblem;
  /** Set on an equation of a system. */
  equation: { index: number; count: number } | null;
  /** On the equation that is solved for: all of the system's, itself among them. Otherwise empty. */
  equations: Model[];
  d: number;
  t0: number;
  T: number;
  /** Whether the problem has no end. `T` then only says how far paths are followed, and nothing reads the time. */
  endless: boolean;
  x0: Float64Array;
  /** Set if f is an optimum over controls. */
  envelope: Envelope | null;
  mu: Coefficient;
  sigma: Coefficient;
  /** What the user says that f reads, as far as they say. */
  hint: Partial<Reads>;
  /** Where walls move, `domain` holds all that is ever inside, and `walls` are those at t0. `enclosureAt` has both at any time. */
  domain: Domain | null;
  walls: WallFace[];
  moving: MovingWalls | null;
  /** All the times that the problem names, on the user's clock. */
  dates: Dates;
  /** `dates` is null for any time, and otherwise in order, with none twice. */
  exercise: {
    payoff: Payoff;
    /** The same at any time, as the fingerprints of older files tried it. */
    written: Payoff;
    switches: boolean;
    dates: number[] | null;
  } | null;
  jumps: JumpLaw[];
  events: EventRule[];
  /** Set if the model's times are those of another clock than the user's. */
  timeChange: TimeChange | null;
  /** Set if it is differenced against problems with other parameters, so that its paths must use their draws alike. */
  isNeighbour?: boolean;
  /** Sentences about the problem itself, for the solution's warnings. */
  warnings: string[];
  machine: Machine;
  /** Large arrays that all callers of f share, by what they are for. */
  shared: Map<string, Float64Array>;
}

/** A checked point, as plain data. */
export interface Start {
  t: number;
  x: number[];
}

export const startOf = ({ t0, x0 }: Model): Start => ({ t: t0, x: Array.from(x0) });

export const placeAt = ({ t, x }: Start): Place => ({ t, x: Float64Array.from(x) });

/** The fields that it has of those which put conditions on its paths. */
export const conditionFieldsOf = ({ walls, exercise, jumps, events, endless }: Model): (keyof Problem)[] =>
  (['boundary', 'exercise', 'jumps', 'events', 'T'] as const).filter(
    (_, k) => [walls.length > 0, exercise !== null, jumps.length > 0, events.length > 0, endless][k],
  );

/** Those in words, for messages. */
export const conditionsOf = (model: Model): string =>
  model.equation
    ? 'other equations'
    : conditionFieldsOf(model)
        .map((field) => (field === 'T' ? 'no end' : field))
        .join(' and ');

export const hasLinkedWalls = ({ walls }: Model): boolean => walls.some(({ link }) => link);

export const isConstrained = (model: Model): boolean =>
  model.equation !== null || conditionFieldsOf(model).length > 0;

/** What a field's name begins with in an error. */
export const prefixOf = ({ equation }: Pick<Model, 'equation'>): string =>
  equation ? `equations[${equation.index}].` : '';

/** Those of its system, or else itself. */
export const equationsOf = (model: Model): Model[] =>
  model.equations.length > 0 ? model.equations : [model];

/** The model with each of its equations changed. */
export function mapEquations(model: Model, change: (equation: Model) => Model): Model {
  const equations = model.equations.map(change);
  return equations.length > 0 ? { ...equations[model.equation!.index], equations } : change(model);
}

/** Whether it can be solved with no fit. A choice needs u, and so do a gain, a system, Robin's condition and what lies beyond a path's end. */
export const suitsPlainPaths = ({ exercise, jumps, walls, endless, equation }: Model): boolean =>
  !exercise &&
  !equation &&
  !endless &&
  jumps.every(({ gain }) => !gain) &&
  walls.every(({ robin }) => !robin);

export const horizonOf = (model: Model, starts: Start[]): number =>
  starts.reduce((longest, { t }) => Math.max(longest, model.T - t), 0);

/** Steps through the starts so that any few draws are spread over all of them. */
export const nthStart = (starts: Start[], n: number): Start =>
  starts[Math.floor(goldenTerm(n) * starts.length)];

/** u on an absorbing wall. One who may stop at any time does so just before a wall that pays less. */
export const valueOnWall = (
  { exercise }: Model,
  { data }: WallFace,
  clock: Clock,
  x: Float64Array,
): number =>
  exercise?.dates === null && !exercise.switches
    ? Math.max(data(clock, x), exercise.payoff(clock, x))
    : data(clock, x);

/** A problem with no end, followed for this long. Any other stays as it is. */
export const followedFor = (model: Model, horizon: number): Model =>
  model.endless ? mapEquations(model, (own) => ({ ...own, T: own.t0 + horizon })) : model;
