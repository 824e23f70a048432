import { remembered, type Enclosure } from './space/enclosure.js';
import type { Clock, Coefficient, Data } from './functions.js';
import type { Destination, EventRule, JumpLaw } from './jump-laws.js';
import { horizonOf, mapEquations, type Model, type Start } from './model.js';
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
  const timeChange = TimeChange.over(model.T - horizonOf(model, starts), model.T, bursts);
  return {
    model: mapEquations(model, (own) => onSolversClock(own, timeChange)),
    starts: starts.map(({ t, x }) => ({ t: timeChange.timeOf(t), x })),
  };
}

export function onSolversClock(model: Model, timeChange: TimeChange): Model {
  const { exercise, moving } = model;
  const onClock =
    (data: Data): Data =>
    (clock, x) =>
      data(timeChange.read(clock), x);
  const moveOnClock =
    (to: Destination): Destination =>
    (clock, ...rest) =>
      to(timeChange.read(clock), ...rest);
  const wallsOnClock = ({ walls, domain }: Enclosure): Enclosure => ({
    domain,
    walls: walls.map(({ data, robin, ...wall }) => ({
      ...wall,
      data: onClock(data),
      robin: robin && ((clock, x, u) => robin(timeChange.read(clock), x, u)),
    })),
  });
  const [at, before] = (['at', 'before'] as const).map((side) =>
    remembered((t) => wallsOnClock(moving![side](timeChange.read({ t })))),
  );
  const jumps = model.jumps.map(({ rate, to, compensated, gain }): JumpLaw => ({
    rate: (clock, x) => rate(timeChange.read(clock), x) * timeChange.rate,
    to: moveOnClock(to),
    compensated,
    gain: gain && ((clock, ...rest) => gain(timeChange.read(clock), ...rest)),
  }));
  // An event gets its date as the user wrote it, and not after rounding on the way to this clock and back.
  const events = model.events.flatMap(({ dates, pays, ends, to }) =>
    dates.map((t): EventRule => ({
      dates: [timeChange.timeOf(t)],
      pays: pays && ((_clock, x) => pays({ t }, x)),
      ends: ends && ((_clock, x) => ends({ t }, x)),
      to: to && ((_clock, x, out) => to({ t }, x, out)),
    })),
  );
  return {
    ...model,
    timeChange,
    jumps,
    events,
    walls: wallsOnClock(model).walls,
    moving: moving && {
      at: ({ t }) => at(t),
      before: ({ t }) => before(t),
    },
    exercise: exercise && {
      ...exercise,
      payoff: (clock, x, all) => exercise.payoff(timeChange.read(clock), x, all),
      dates: exercise.dates?.map((date) => timeChange.timeOf(date)) ?? null,
    },
    mu: retimedCoefficient(model.mu, timeChange, 1),
    sigma: retimedCoefficient(model.sigma, timeChange, 0.5),
  };
}
