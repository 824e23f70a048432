import type { PathArray, Simulation, SimulationOptions } from '../core/api/control.js';
import type { Problem } from '../core/api/problem.js';
import { listOf, meanAndSpread } from '../core/arrays.js';
import { confined } from '../core/calling/confined.js';
import { badInput, brief } from '../core/errors.js';
import { optional, record, whole } from '../core/input/checks.js';
import { checkProblem } from '../core/input/problem.js';
import { seedOf } from '../core/input/settings.js';
import { toVector } from '../core/input/vectors.js';
import { eventDatesOf } from '../core/model/jumps-and-events.js';
import { followedFor, startOf, type Machine, type Model } from '../core/model/model.js';
import { totalOf } from '../error/budget.js';
import { intervalOf } from '../estimators/estimator.js';
import { lifetimeOf } from '../estimators/multilevel/inspection/conditions/lifetime.js';
import { closeLoop, stoppingRuleOf } from './closed-loop.js';
import { PathSimulator, type Schedule } from './path-simulator.js';
import { refinementFor, stepAllowanceOf } from './time-steps.js';

// Plain simulation, for users to look at. Unlike the solver's paths, these have no weights. `closed-loop.ts` applies a policy,
// `path-simulator.ts` follows one path by `motion.ts` and `payments.ts`, and `time-steps.ts` chooses the steps.

const DEFAULTS = { paths: 1000, times: 101 };
/** The coarsest steps: over a horizon, and with no end over a lifetime, of which a path is followed for this many. */
const STEPS = { horizon: 16, lifetime: 16, lifetimes: 16 };
/** The results may take this part of the memory, and an array this many entries. */
const MOST = { memory: 0.5, entries: 2 ** 31 - 1 };

function timesOf(
  { t0, T, endless, dates }: Model,
  given: SimulationOptions['times'] = DEFAULTS.times,
): number[] {
  if (typeof given === 'number') {
    if (endless)
      throw badInput('times', given, 'With T = Infinity, give the times themselves, such as [0, 1, 2].');
    return listOf(given, (n) => (n === given - 1 ? T : dates.snapped(t0 + ((T - t0) * n) / (given - 1))));
  }
  const times = Array.from(toVector('times', given), (t) => (endless ? t : dates.snapped(t)));
  const wrong = times.findIndex((t, n) => t < t0 || (t > T && !endless) || t <= times[n - 1]);
  if (wrong < 0) return times;
  throw badInput(
    `times[${wrong}]`,
    times[wrong],
    `Give times that rise, from t0 = ${t0} to T = ${endless ? Infinity : T}.`,
  );
}

function checkMemory(paths: number, times: number, entries: number, { memoryBytes }: Machine): void {
  const count = paths * (times * entries + 2);
  if (count <= MOST.entries && 8 * count <= MOST.memory * memoryBytes) return;
  const remedy = `With ${times} times, the results would take ${brief((8 * count) / 2 ** 30)} GB. Ask for fewer paths or times, or simulate in parts with different seeds.`;
  throw badInput('paths', paths, remedy);
}

function scheduleOf(model: Model, times: number[], steps: number): Schedule {
  const dates = [...eventDatesOf(model), ...(model.exercise?.dates ?? [])];
  const stops = [...new Set([model.t0, ...times, ...dates, model.T])].sort((a, b) => a - b);
  const slotOf = new Map(times.map((t, slot) => [t, slot]));
  return { stops, slots: stops.map((t) => slotOf.get(t) ?? -1), steps };
}

export function simulateOn(machine: Machine, given: Problem, options: SimulationOptions): Simulation {
  record('options', options, ['paths', 'times', 'seed', 'policy'], '');
  const open = checkProblem(given, machine);
  const paths = optional('paths', options.paths, whole) ?? DEFAULTS.paths;
  const seed = seedOf(options.seed);
  const { problem, controlAt } = closeLoop(given, open, options.policy);
  const { d, t0, x0, endless } = open;
  const controlCount = controlAt?.(t0, x0).length ?? 0;
  if (typeof options.times === 'number')
    checkMemory(paths, whole('times', options.times), d + controlCount, machine);
  const times = timesOf(open, options.times);
  checkMemory(paths, times.length, d + controlCount, machine);

  const closed = confined(problem === given ? open : checkProblem(problem, machine));
  const lifetime = endless ? lifetimeOf(closed, [startOf(closed)]) : NaN;
  const model = followedFor(closed, Math.max(STEPS.lifetimes * lifetime, times.at(-1)! - t0));
  const steps = endless ? Math.ceil((STEPS.lifetime * (model.T - t0)) / lifetime) : STEPS.horizon;
  const schedule = scheduleOf(model, times, steps);
  const simulator = new PathSimulator(model, schedule, stoppingRuleOf(model, options.policy));
  const refinement = refinementFor(simulator, x0, steps + schedule.stops.length, paths, seed);

  const arrayOf = (entries: number): PathArray => ({
    data: new Float64Array(paths * times.length * entries),
    shape: [paths, times.length, entries],
  });
  const [states, controls] = [arrayOf(d), arrayOf(controlCount)];
  const [ends, totals] = [new Float64Array(paths), new Float64Array(paths)];
  for (let path = 0; path < paths; path++) {
    let control = controlAt?.(t0, x0).slice();
    simulator.run([seed, path], refinement, 1, (slot) => {
      const row = path * times.length + slot;
      states.data.set(simulator.x, row * d);
      if (simulator.isAlive) control = controlAt?.(simulator.t, simulator.x).slice();
      if (control) controls.data.set(control, row * controlCount);
    });
    ends[path] = simulator.isAlive ? given.T : simulator.end;
    totals[path] = simulator.payments.total;
  }
  const recorded = { times, states, ...(controlAt && { controls }), ends, seed };
  const bias = simulator.payments.isLinear && stepAllowanceOf(simulator, refinement, paths, seed);
  if (!bias || !simulator.payments.isLinear) return recorded;
  const [value, spread] = meanAndSpread(Array.from(totals));
  const { halfWidth } = totalOf(paths > 1 ? spread / Math.sqrt(paths - 1) : Infinity, [bias]);
  return { ...recorded, totals, value, interval: intervalOf(value, halfWidth) };
}
