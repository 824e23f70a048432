import type { Clock, Coefficient } from './functions.js';
import type { Model } from './model.js';
import { remembered, type Enclosure, type MovingWalls } from './space/enclosure.js';

/** The functions of a time and a place that a model has, apart from f and g, which the call loops reach by themselves. */
export type FunctionName = 'mu' | 'sigma' | 'wall' | 'payoff' | 'rate' | 'jump' | 'event';

/** Says at which time and place a function is really called. It may reuse what it returns. */
export interface ArgumentMap {
  clock?(clock: Clock): Clock;
  x?(clock: Clock, x: Float64Array): Float64Array;
  /** A factor on the function's result. */
  factor?(): number;
}

type OfPlace = (clock: Clock, x: Float64Array, first: never, second: never) => unknown;

function composed<Fn extends OfPlace | null | undefined>(fn: Fn, map: ArgumentMap | undefined): Fn {
  if (!fn || !map) return fn;
  const call: OfPlace = (clock, x, first, second) =>
    fn(map.clock?.(clock) ?? clock, map.x?.(clock, x) ?? x, first, second);
  const scaled: OfPlace = (clock, x, first, second) =>
    (call(clock, x, first, second) as number) * map.factor!();
  return (map.factor ? scaled : call) as Fn;
}

function composedCoefficient(original: Coefficient, map: ArgumentMap | undefined): Coefficient {
  if (!map) return original;
  const { factor, ...moved } = map;
  const read = composed(original.update, moved);
  if (!factor) return original.constant ? original : { ...original, update: read };
  const values = original.values.slice();
  const update = (clock: Clock, x: Float64Array): void => {
    read(clock, x);
    const times = factor();
    for (let k = 0; k < values.length; k++) values[k] = times * original.values[k];
  };
  return { values, columns: original.columns, constant: false, update, original };
}

/** The model with each function composed with its map. One that has none is left as it is. */
export function mapFunctions(model: Model, mapOf: (name: FunctionName) => ArgumentMap | undefined): Model {
  const { mu, sigma, exercise, jumps, events, moving } = model;
  const [ofWall, ofRate, ofJump, ofEvent] = (['wall', 'rate', 'jump', 'event'] as const).map(mapOf);
  const enclosed = ({ walls, domain }: Enclosure): Enclosure => ({
    domain,
    walls: walls.map((wall) => ({
      ...wall,
      data: composed(wall.data, ofWall),
      robin: composed(wall.robin, ofWall),
    })),
  });
  const movingAt = (side: keyof MovingWalls): MovingWalls['at'] => {
    const at = remembered((t) => enclosed(moving![side](ofWall!.clock?.({ t }) ?? { t })));
    return ({ t }) => at(t);
  };
  return {
    ...model,
    mu: composedCoefficient(mu, mapOf('mu')),
    sigma: composedCoefficient(sigma, mapOf('sigma')),
    ...(ofWall && {
      walls: enclosed(model).walls,
      moving: moving && { at: movingAt('at'), before: movingAt('before') },
    }),
    exercise: exercise && { ...exercise, payoff: composed(exercise.payoff, mapOf('payoff')) },
    // What was known of a jump's law need not hold for the new one.
    jumps: jumps.map((jump) =>
      (ofRate ?? ofJump)
        ? {
            rate: composed(jump.rate, ofRate),
            to: composed(jump.to, ofJump),
            gain: composed(jump.gain, ofJump),
            compensated: jump.compensated,
          }
        : jump,
    ),
    events: events.map(({ dates, pays, ends, to }) => ({
      dates,
      pays: composed(pays, ofEvent),
      ends: composed(ends, ofEvent),
      to: composed(to, ofEvent),
    })),
  };
}
