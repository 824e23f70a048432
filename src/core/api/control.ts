import type { Borrowed, Matrix, Problem, Vector } from './problem.js';
import type { Surface } from './surface.js';

/** One end of the controls' range, with an entry for each control. Entries may be infinite, and a number serves for all. */
export type ControlBound = number | Vector | ((t: number, x: Borrowed) => number | Vector);

/** What {@link controlProblem} takes. The control `a` is the last argument of each function, and is read-only and reused like `x`. */
export interface ControlDefinition extends Pick<
  Problem,
  'x0' | 't0' | 'T' | 'g' | 'boundary' | 'jumps' | 'events' | 'exercise'
> {
  /** The allowed controls: a box, which may depend on the state, or a list. A bound that is left out is infinite. */
  controls: { lower?: ControlBound; upper?: ControlBound } | { choices: readonly Vector[] };
  /** The drift, in any form of {@link Drift}. */
  mu:
    | number
    | Vector
    | ((t: number, x: Borrowed, a: Borrowed) => number | Vector)
    | {
        /** Writes it into `out`. */
        into(t: number, x: Borrowed, out: Float64Array, a: Borrowed): void;
      };
  /** The volatility, in any form of {@link Volatility}. */
  sigma:
    | number
    | Vector
    | Matrix
    | ((t: number, x: Borrowed, a: Borrowed) => number | Vector | Matrix)
    | {
        /** Set if it is a matrix. */
        columns?: number;
        /** Writes it into `out`, by rows. */
        into(t: number, x: Borrowed, out: Float64Array, a: Borrowed): void;
      };
  /** The running cost, to minimise with `g`. It may be `Infinity` where a control is of no use. */
  cost?: (t: number, x: Borrowed, a: Borrowed) => number;
  /** In place of `cost`: the running reward, to maximise. Only this allows `exercise`. */
  reward?: (t: number, x: Borrowed, a: Borrowed) => number;
  /** The rate at which later payments are discounted. The default is 0. */
  discount?: number | ((t: number, x: Borrowed) => number);
}

/** A feedback, with what it achieves. As a {@link Surface} it is the value function that the feedback is derived from. */
export interface Policy extends Surface {
  /** An allowed control, at any time and place. Those outside the horizon or the domain count as the nearest inside. */
  control(t: number, x: Vector): number[];
  /** What following it from `x0` costs or earns, with a 95% interval, from paths that it was not trained on. */
  readonly achieved: { value: number; interval: [low: number, high: number] };
  /** A 95% bound on how far that is from the optimum. It is `Number.MAX_VALUE` where nothing bounds it. */
  readonly loss: number;
}

/** Options of {@link simulate}. */
export interface SimulationOptions {
  /** How many paths. The default is 1,000. */
  paths?: number;
  /** The times to record, in order, or how many even ones from `t0` to `T`. The default is 101. With no end, give the times. */
  times?: number | Vector;
  /** Any safe integer. When left out, it is drawn at random and reported. */
  seed?: number;
  /** What steers a control problem, and what says when to stop. With no surface, a right to stop is not used before `T`. */
  policy?: Policy | Surface | ((t: number, x: Borrowed) => number | Vector);
}

/** Numbers by path, then time, then coordinate, as `ndarray(data, shape)` takes them. */
export interface PathArray {
  /** The entries, in row-major order. */
  data: Float64Array;
  /** The length of each axis. */
  shape: [paths: number, times: number, entries: number];
}

/** The result of {@link simulate}. */
export interface Simulation {
  /** The times that were recorded. */
  times: number[];
  /** The state at each, before any event on that date. A path that has ended stays where it did. */
  states: PathArray;
  /** For a control problem: the control at each. A path that has ended keeps its last. */
  controls?: PathArray;
  /** When each path met a wall, an event that ends it, or its stop. It is `T` for one that met none. */
  ends: Float64Array;
  /** What each path paid, discounted to `t0`. It is absent unless `f` is linear in $u$ and reads nothing else. */
  totals?: Float64Array;
  /** Their mean. */
  value?: number;
  /** A 95% interval around that, which covers the noise and the measured bias of the time steps. */
  interval?: [low: number, high: number];
  /** The seed, which reproduces the run. */
  seed: number;
}
