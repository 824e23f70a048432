import type { Clock, Coefficient, Data } from './functions.js';
import { hasLinkedWalls, type Model } from './model.js';
import type { WallFace } from './space/face.js';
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

function mappedWalls(
  model: Model,
  change: (wall: WallFace) => WallFace,
  clockOf?: ArgumentMap['clock'],
): Pick<Model, 'walls' | 'moving'> {
  const { moving } = model;
  const enclosed = ({ walls, domain }: Enclosure): Enclosure => ({ domain, walls: walls.map(change) });
  const movingAt = (side: keyof MovingWalls): MovingWalls['at'] => {
    const at = remembered((t) => enclosed(moving![side](clockOf?.({ t }) ?? { t })));
    return ({ t }) => at(t);
  };
  return {
    walls: enclosed(model).walls,
    moving: moving && { at: movingAt('at'), before: movingAt('before') },
  };
}

/** The model whose linked walls have other data. */
export function withLinkedData(model: Model, dataOf: (wall: WallFace) => Data): Model {
  if (!hasLinkedWalls(model)) return model;
  return { ...model, ...mappedWalls(model, (wall) => (wall.link ? { ...wall, data: dataOf(wall) } : wall)) };
}

/** The model whose linked walls read these values of the equations. */
export const withWallValues = (
  model: Model,
  valuesAt: (clock: Clock, x: Float64Array) => Float64Array,
): Model =>
  withLinkedData(
    model,
    ({ data }) =>
      (clock, x) =>
        data(clock, x, valuesAt(clock, x)),
  );

/** The model with each function composed with its map. One that has none is left as it is. */
export function mapFunctions(model: Model, mapOf: (name: FunctionName) => ArgumentMap | undefined): Model {
  const { mu, sigma, exercise, jumps, events } = model;
  const [ofWall, ofRate, ofJump, ofEvent] = (['wall', 'rate', 'jump', 'event'] as const).map(mapOf);
  const wallOf = (wall: WallFace): WallFace => ({
    ...wall,
    data: composed(wall.data, ofWall),
    link: composed(wall.link, ofWall),
    robin: composed(wall.robin, ofWall),
  });
  return {
    ...model,
    mu: composedCoefficient(mu, mapOf('mu')),
    sigma: composedCoefficient(sigma, mapOf('sigma')),
    ...(ofWall && mappedWalls(model, wallOf, ofWall.clock)),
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
