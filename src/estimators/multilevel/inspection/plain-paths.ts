import { mean, range, spaced } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import { attempt, guarded, rangeOf } from '../../../core/calling/guarded-calls.js';
import { eventDatesOf, Events, Outcome } from '../../../core/model/jumps-and-events.js';
import { nthStart, suitsPlainPaths } from '../../../core/model/model.js';
import { nearestOn } from '../../../core/model/space/enclosure.js';
import { Random } from '../../../core/sampling/random.js';
import { LEAST_PLAIN_JUMPS } from '../plain/plain-jumps.js';
import { PlainWalker } from '../plain/plain-walker.js';
import { lengthsNear, type LinearForm, type PlainFacts } from '../plan.js';
import { compensatorsOf, landingsFrom } from './conditions/jump-facts.js';
import type { PilotData } from './pilot-data.js';

/** Paths on which the steps are judged. They are too long for the domain if they crowd this share. */
const TRIALS = 16;
const CROWDED = 0.7;
/** The fewest and the most steps that a path with a bias starts from. */
const STEPS = { least: 8, most: 1024 };

/** The most that a wall, an event, a jump, g or the source can add to a path, where few paths meet them or last long enough. */
function rareOutliersOf({
  model,
  inspection,
  tailPoints,
  visits,
  driver,
  layout,
  meter,
}: PilotData): [number, number] {
  const { horizon } = inspection.process;
  const { slope } = inspection.equation;
  const { guess } = inspection.scales;
  const length = Math.max(...lengthsNear(inspection.process, model.x0));
  const places = spaced(visits, 16);
  const g = guarded(terminalOf(model, meter));
  const data = [
    ...places.map(({ x }) => g(model.T, x)),
    ...model.walls.flatMap((wall, k) =>
      spaced(places, Math.ceil(places.length / model.walls.length)).map((place, n) => {
        const x = nearestOn(model, k, place, tailPoints[n]);
        return x ? attempt(() => wall.data(place, x), 0) * (wall.absorbs ? 1 : length) : NaN;
      }),
    ),
  ];
  const events = new Events(model);
  const dates = eventDatesOf(model);
  for (let n = 0; n < tailPoints.length && dates.length > 0; n++) {
    const before = events.before({ t: dates[n % dates.length] }, (x) => g(model.T, x));
    data.push(attempt(() => before(tailPoints[n]), NaN));
  }
  // A jump that is drawn more often than it comes counts for as much less.
  const outcome = new Outcome(model);
  const [middle] = places.slice(places.length >> 1);
  const far = model.jumps.map((jump, k) => {
    let most = 0;
    landingsFrom(jump, middle, (x) => {
      outcome.land(middle, x);
      most = Math.max(most, Math.abs(outcome.paid + (outcome.ended ? 0 : g(model.T, x)) - guess) || 0);
    });
    return most * Math.min(1, (inspection.constraints!.intensities[k] * horizon) / LEAST_PLAIN_JUMPS);
  });
  const jet = layout.constantJet(guess);
  const sources = places.map(({ t, x }) => driver(t, x, jet) - slope * guess);
  return [Math.max(rangeOf(data), ...far), horizon * rangeOf([0, ...sources])];
}

/** How plain paths would go. Null if they cannot solve the problem, or the user's functions fail on them. */
export function plainFactsOf(data: PilotData, linear?: LinearForm): PlainFacts | null {
  const { model, starts, inspection, meter } = data;
  const neckSteps = inspection.constraints?.neckSteps ?? 0;
  if (!(linear || suitsPlainPaths(model)) || neckSteps === Infinity) return null;
  const { compensators, bias } = compensatorsOf(data);
  const walker = new PlainWalker(model, inspection, { compensators, linear }, meter);
  const random = new Random();
  const look = (steps: number): { crowded: boolean; lifetime: number } => {
    walker.coarsest = steps;
    const paths = range(TRIALS).map((path) => {
      const { t, x } = nthStart(starts, path);
      walker.walk(Float64Array.from(x), { t, dt: model.T - t, steps, merged: 1 }, random.seed(2, path));
      return { crowded: walker.walls?.bridges.wasCrowded(), nodes: walker.node };
    });
    return {
      crowded: paths.filter(({ crowded }) => crowded).length >= CROWDED * TRIALS,
      lifetime: mean(paths.map(({ nodes }) => nodes)) / steps,
    };
  };
  return attempt(() => {
    const { exact } = walker;
    let steps = exact
      ? 1
      : Math.max(
          model.walls.length > 0 || walker.driver?.acts ? STEPS.least : 1,
          inspection.process.eulerSteps,
          neckSteps,
        );
    let seen = look(steps);
    while (seen.crowded && 2 * steps <= STEPS.most) seen = look((steps *= 2));
    const { crowded, lifetime } = seen;
    return crowded
      ? null
      : {
          exact,
          steps,
          lifetime,
          jumps: rareOutliersOf(data),
          compensators,
          bias,
          ...(linear && { linear }),
        };
  }, null);
}
