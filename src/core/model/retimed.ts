import type { Clock } from './functions.js';
import { mapFunctions, type ArgumentMap, type FunctionName } from './mapping.js';
import { horizonOf, mapEquations, type Model, type Start } from './model.js';
import { TimeChange, type Burst } from './time-change.js';

/** The model and its starts on the clock that lingers over these bursts. */
export function retimed(model: Model, starts: Start[], bursts: Burst[]): { model: Model; starts: Start[] } {
  if (bursts.length === 0) return { model, starts };
  const timeChange = TimeChange.over(model.T - horizonOf(model, starts), model.T, bursts);
  return {
    model: mapEquations(model, (own) => onSolversClock(own, timeChange)),
    starts: starts.map(({ t, x }) => ({ t: timeChange.timeOf(t), x })),
  };
}

/** μ and the rates of jumps go as the user's time for each unit of the solver's, and σ as its root. */
export function onSolversClock(model: Model, timeChange: TimeChange): Model {
  const clock = (own: Clock): Clock => timeChange.read(own);
  const timesOf = (dates: number[]): number[] => dates.map((date) => timeChange.timeOf(date));
  // An event gets its date as the user wrote it, and not after rounding on the way to this clock and back.
  const written = new Map(
    model.events.flatMap(({ dates }) => dates.map((t) => [timeChange.timeOf(t), { t }])),
  );
  const special: Partial<Record<FunctionName, ArgumentMap>> = {
    mu: { clock, factor: () => timeChange.rate },
    rate: { clock, factor: () => timeChange.rate },
    sigma: { clock, factor: () => Math.sqrt(timeChange.rate) },
    event: { clock: (own) => written.get(own.t) ?? clock(own) },
  };
  const { exercise, events, ...mapped } = mapFunctions(model, (name) => special[name] ?? { clock });
  return {
    ...mapped,
    timeChange,
    events: events.map((event) => ({ ...event, dates: timesOf(event.dates) })),
    exercise: exercise && { ...exercise, dates: exercise.dates && timesOf(exercise.dates) },
  };
}
