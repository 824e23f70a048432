import { mean, range, spaced } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import { attempt, guarded, rangeOf } from '../../../core/calling/guarded-calls.js';
import { VALUE } from '../../../core/model/layout.js';
import { nthStart } from '../../../core/model/model.js';
import { Random } from '../../../core/sampling/random.js';
import { PlainWalker } from '../plain/plain-walker.js';
import type { PlainFacts } from '../plan.js';
import { nearestOn } from './constraints.js';
import type { PilotData } from './inspect.js';

/** Paths on which the steps are judged. They are too long for the domain if they crowd this share. */
const PATHS = 16;
const CROWDED = 0.7;
/** The fewest and the most steps that a path with a bias starts from. */
const STEPS = { least: 8, most: 1024 };

/** The most that a wall, g or the source can add to a path, where few paths meet them or last long enough. */
function jumpsOf({
  model,
  inspection,
  tailPoints,
  sites,
  driver,
  layout,
  meter,
}: PilotData): [number, number] {
  const { horizon, spread, diffusion } = inspection.process;
  const { slope } = inspection.equation;
  const { guess } = inspection.scales;
  const length = Math.max(
    ...spread.map((entry, i) => entry * ((diffusion.proportional && Math.abs(model.x0[i])) || 1)),
  );
  const places = spaced(sites, 16);
  const g = guarded(terminalOf(model, meter));
  const data = [
    ...places.map(({ x }) => g(model.T, x)),
    ...model.walls.flatMap((wall) =>
      spaced(places, Math.ceil(places.length / model.walls.length)).map(
        ({ t }, n) =>
          attempt(() => wall.data({ t }, nearestOn(model, wall, tailPoints[n])), 0) *
          (wall.absorbs ? 1 : length),
      ),
    ),
  ];
  const jet = new Float64Array(layout.width).fill(guess, VALUE, layout.gradientStart);
  const sources = places.map(({ t, x }) => driver(t, x, jet) - slope * guess);
  return [rangeOf(data), horizon * rangeOf([0, ...sources])];
}

/** How plain paths would go. Null if they cannot solve the problem, or the user's functions fail on them. */
export function plainFactsOf(data: PilotData): PlainFacts | null {
  const { model, starts, inspection, meter } = data;
  if (model.exercise) return null;
  const walker = new PlainWalker(model, inspection, meter);
  const random = new Random();
  const look = (steps: number): { crowded: boolean; lifetime: number } => {
    const paths = range(PATHS).map((path) => {
      const { t, x } = nthStart(starts, path);
      walker.walk(Float64Array.from(x), { t, dt: model.T - t, steps, merged: 1 }, random.seed(2, path));
      return { crowded: walker.conditions.some((condition) => condition.wasCrowded?.()), nodes: walker.node };
    });
    return {
      crowded: paths.filter(({ crowded }) => crowded).length >= CROWDED * PATHS,
      lifetime: mean(paths.map(({ nodes }) => nodes)) / steps,
    };
  };
  return attempt(() => {
    const { exact } = walker;
    let steps = exact ? 1 : Math.max(STEPS.least, inspection.process.eulerSteps);
    while (2 * steps <= STEPS.most && look(steps).crowded) steps *= 2;
    const { crowded, lifetime } = look(steps);
    return crowded ? null : { exact, steps, lifetime, jumps: jumpsOf(data) };
  }, null);
}
