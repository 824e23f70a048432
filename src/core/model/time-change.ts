import type { Data } from './face.js';
import { horizonOf, type Clock, type Coefficient, type Model, type Start } from './model.js';

/** A short stretch of time in which much happens, and the factor by which the solver's clock lengthens it. */
export interface Burst {
  from: number;
  to: number;
  stretch: number;
}

/**
 * A piecewise linear clock that lingers over bursts. It agrees with the user's at both ends of the horizon. On it, the
 * equation has f, μ and σσᵀ multiplied by the user's time per unit of its own, so that a burst is long and mild.
 */
export class TimeChange {
  /** After `read`: the user's time, and its rate. */
  t = 0.5;
  rate = 0.5;
  /** The ends of the pieces on each clock. */
  private readonly users: Float64Array;
  private readonly own: Float64Array;

  /** The bursts are in order, and do not overlap. */
  constructor(first: number, T: number, bursts: Burst[]) {
    this.users = Float64Array.from([first, ...bursts.flatMap(({ from, to }) => [from, to]), T]);
    let elapsed = 0;
    const marks = this.users.map(
      (t, k) => k && (elapsed += (t - this.users[k - 1]) * (k % 2 ? 1 : bursts[k / 2 - 1].stretch)),
    );
    this.own = marks.map((mark) => T - ((elapsed - mark) / elapsed) * (T - first));
  }

  /** The user's clock at a time of the solver's. */
  read({ t }: Clock): this {
    const { users, own } = this;
    const k = pieceOf(own, t);
    this.rate = (users[k + 1] - users[k]) / (own[k + 1] - own[k]);
    this.t = Math.min(users[k] + this.rate * Math.max(0, t - own[k]), users[k + 1]);
    return this;
  }

  /** The solver's time at one of the user's. */
  timeOf(t: number): number {
    const { users, own } = this;
    const k = pieceOf(users, t);
    return own[k + 1] - ((users[k + 1] - t) / (users[k + 1] - users[k])) * (own[k + 1] - own[k]);
  }
}

/** The piece that holds a time. It is never an empty one. */
function pieceOf(ends: Float64Array, t: number): number {
  let low = 0;
  for (let high = ends.length - 1; high - low > 1;) {
    const middle = (low + high) >> 1;
    if ((ends[middle] <= t && ends[middle] < ends[ends.length - 1]) || ends[middle] === ends[0]) low = middle;
    else high = middle;
  }
  return low;
}

function retimedCoefficient(original: Coefficient, timeChange: TimeChange, power: number): Coefficient {
  const values = original.values.slice();
  const update = (clock: Clock, x: Float64Array): void => {
    original.update(timeChange.read(clock), x);
    const factor = power === 1 ? timeChange.rate : Math.sqrt(timeChange.rate);
    for (let k = 0; k < values.length; k++) values[k] = factor * original.values[k];
  };
  return { values, columns: original.columns, constant: false, update, original };
}

/** The model and its starts on the clock that lingers over these bursts. */
export function retimed(model: Model, starts: Start[], bursts: Burst[]): { model: Model; starts: Start[] } {
  if (bursts.length === 0) return { model, starts };
  const timeChange = new TimeChange(model.T - horizonOf(model, starts), model.T, bursts);
  const { exercise } = model;
  const onClock =
    (data: Data): Data =>
    (clock, x) =>
      data(timeChange.read(clock), x);
  return {
    model: {
      ...model,
      timeChange,
      walls: model.walls.map((wall) => ({ ...wall, data: onClock(wall.data) })),
      exercise: exercise && {
        payoff: onClock(exercise.payoff),
        dates: exercise.dates?.map((date) => timeChange.timeOf(date)) ?? null,
      },
      mu: retimedCoefficient(model.mu, timeChange, 1),
      sigma: retimedCoefficient(model.sigma, timeChange, 0.5),
    },
    starts: starts.map(({ t, x }) => ({ t: timeChange.timeOf(t), x })),
  };
}
