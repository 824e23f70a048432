import type { Clock, Coefficient, Data } from './functions.js';
import { horizonOf, type Model, type Start } from './model.js';
import { TimeChange, type Burst } from './time-change.js';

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
