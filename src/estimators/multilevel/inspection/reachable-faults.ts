import { terminalOf } from '../../../core/calling/evaluator.js';
import { range } from '../../../core/arrays.js';
import { attempt, blindDriver, guarded } from '../../../core/calling/guarded-calls.js';
import type { Meter } from '../../../core/calling/meter.js';
import { readersOf } from '../../../core/calling/readers.js';
import { EvaluationError, badResult, thrownBy } from '../../../core/errors.js';
import { pointwise, type Place } from '../../../core/model/functions.js';
import { equationsOf, nthStart, prefixOf, type Model, type Start } from '../../../core/model/model.js';
import { domainAt } from '../../../core/model/space/enclosure.js';
import { Random } from '../../../core/sampling/random.js';
import { SECOND } from '../../../core/work.js';
import { blamedOnOvershoot } from '../../../diffusions/overshoot.js';
import { plainStepWork } from '../plain/plain-inspection.js';
import { PlainWalker } from '../plain/plain-walker.js';
import { lengthsNear, type Inspection } from '../plan.js';
import type { PilotData } from './pilot-data.js';

// Whose fault a failure of the user's functions is. Probes, grids and fits call them in places where the problem may never go, and
// take a failure there in their stride. One that the problem's own process meets is the user's, and must reach the user.

/** A point this many spreads from the start is where unstable steps or a wild fit have thrown a path. */
const ASTRAY = 1e9;
/** The work for which the problem's own paths look for a failure, and the fewest and the most of them. */
const SEARCH = { work: 0.1 * SECOND, least: 64, most: 20_000 };
/** The fewest steps of such a path, if they are not exact. */
const LEAST_STEPS = 16;

export function isAstray({ x }: EvaluationError, [start]: Start[], { process }: Inspection): boolean {
  const lengths = lengthsNear(process, start.x);
  return x.some((entry, i) => !(Math.abs(entry - start.x[i]) < ASTRAY * (lengths[i] + Math.abs(start.x[i]))));
}

/** Whether a failure on the problem's own paths is due to their steps alone. */
const isOfSteps = (error: EvaluationError, model: Model, starts: Start[], inspection: Inspection): boolean =>
  isAstray(error, starts, inspection) || blamedOnOvershoot(model, starts, error) !== error;

/** Throws if f fails at a place for every mild u and jet. */
function driverCheckOf(model: Model, { scales }: Inspection): (place: Place) => void {
  const { problem, d, equation } = model;
  const drivers = [0, 0.5, -0.5].flatMap((size) =>
    [scales.guess, size].map((u) => blindDriver(model, size, u)),
  );
  return ({ t, x }) => {
    if (drivers.some((f) => Number.isFinite(f(t, x)))) return;
    const field = `${prefixOf(model)}f`;
    const all = equation ? new Float64Array(equation.count) : undefined;
    let result: unknown;
    try {
      result = problem.f(t, x, scales.guess, new Float64Array(d), new Float64Array(d * d), all);
    } catch (error) {
      throw thrownBy(field, t, x, error);
    }
    if (!Number.isFinite(result)) throw badResult(field, t, x, result);
  };
}

function ownWalkerOf(
  model: Model,
  inspection: Inspection,
  meter: Meter,
): { walker: PlainWalker; steps: number } {
  const steps = Math.max(LEAST_STEPS, 2 * inspection.process.eulerSteps);
  const compensators = model.jumps.map(() => null);
  return { walker: new PlainWalker(model, inspection, { compensators }, meter, steps), steps };
}

/** f may fail at g itself, as u·ln u does at 0, so it is also tried this part of the size of u to either side. */
const BESIDE_DATA = 1e-3;

/** Whether an f of u alone fails around u = g at the end of a typical path. No better estimate of u can mend that. */
export function failsOnData(model: Model, starts: Start[], inspection: Inspection, meter: Meter): boolean {
  const { walker, steps } = ownWalkerOf(model, inspection, meter);
  const [g, random] = [guarded(terminalOf(model, meter)), new Random().seed(7)];
  const failsAtEnd = ({ t, x: from }: Start): boolean => {
    const x = Float64Array.from(from);
    walker.walk(x, { t, dt: model.T - t, steps, merged: 1 }, random);
    const near = [0, 1, -1].map((side) => g(model.T, x) + side * BESIDE_DATA * inspection.scales.magnitude);
    return near.every((u) => Number.isFinite(u) && Number.isNaN(blindDriver(model, 0, u)(model.T, x)));
  };
  const failures = range(SEARCH.least).filter((path) =>
    attempt(() => failsAtEnd(nthStart(starts, path)), false),
  );
  return failures.length > 1;
}

/** Follows the problem's own process, and throws the first failure that it meets and that `counts`. */
export function throwReachable(
  whole: Model,
  starts: Start[],
  inspection: Inspection,
  meter: Meter,
  counts: (error: EvaluationError) => boolean = () => true,
): void {
  const equations = equationsOf(whole);
  for (const model of equations) {
    const { walker, steps } = ownWalkerOf(model, inspection, meter);
    const [checkDriver, terminal] = [driverCheckOf(model, inspection), pointwise(terminalOf(model, meter))];
    const [random, timer] = [new Random().seed(7), meter.timer()];
    const stepWork = plainStepWork(inspection, { exact: walker.exact, lifetime: 1 });
    const follow = ({ t, x: from }: Start, endsEarly: boolean): void => {
      const x = Float64Array.from(from);
      if (domainAt(model, { t })?.contains(x) === false) return;
      walker.walk(
        x,
        { t, dt: (model.T - t) * (endsEarly ? Math.sqrt(random.uniform()) : 1), steps, merged: 1 },
        random,
      );
      if (walker.survival < random.uniform()) return;
      if (!endsEarly) return void terminal(walker, x);
      checkDriver({ t: walker.t, x });
      if (model.exercise?.dates === null) model.exercise.payoff(walker, x);
    };
    for (
      let path = 0, work = 0;
      path < SEARCH.most && (path < SEARCH.least || work < SEARCH.work / equations.length);
      path++
    ) {
      timer.poll();
      try {
        follow(nthStart(starts, path), path % 2 === 0);
      } catch (error) {
        if (
          !(error instanceof EvaluationError) ||
          (counts(error) && !isOfSteps(error, model, starts, inspection))
        )
          throw error;
      }
      work += (1 + walker.node) * stepWork;
    }
  }
}

const isException = ({ cause }: EvaluationError): boolean => cause !== undefined;

/** Whether any of an equation's functions throws on its pilot points or in their tails. */
function throwsSomewhere({ model, inspection, visits, tailPoints, meter }: PilotData): boolean {
  const { guess } = inspection.scales;
  const [checkDriver, terminal] = [driverCheckOf(model, inspection), pointwise(terminalOf(model, meter))];
  const readers = Object.values({
    ...readersOf(model, { f: (place) => (checkDriver(place), 0), u: guess, there: guess }, meter),
    g: ({ x }: Place) => terminal({ t: model.T }, x),
  });
  return tailPoints.some((x, n) =>
    readers.some((read) => {
      try {
        return (read({ t: visits[n % visits.length].t, x }, n), false);
      } catch (error) {
        return error instanceof EvaluationError && isException(error);
      }
    }),
  );
}

/** Throws an exception of the user's that a run would otherwise meet too seldom, or only on a grid. */
export function checkExceptions(model: Model, each: PilotData[], inspection: Inspection): void {
  const [{ starts, meter }] = each;
  if (each.some(throwsSomewhere)) throwReachable(model, starts, inspection, meter, isException);
}
