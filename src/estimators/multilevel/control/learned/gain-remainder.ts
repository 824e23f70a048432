import { sum } from '../../../../core/arrays.js';
import type { Place } from '../../../../core/model/functions.js';
import type { Cloud } from '../../../../core/sampling/cloud.js';
import { FreeDraws } from '../../../../core/sampling/draws.js';
import type { Random } from '../../../../core/sampling/random.js';
import { Landing } from '../../../../paths/equation/jump-term.js';
import { cellsLeft } from '../../../../paths/walking/path-grid.js';
import type { Walker } from '../../../../paths/walking/walker.js';
import type { CloudDriver } from '../correction.js';

/** Estimates from one path are mostly noise, and are tried at this part of their size. */
const TRIED_PART = 0.3;

/**
 * A gain that is not linear leaves a remainder, as f does. To second order it is half the gain's second derivative along the fit's error, at a point
 * and where a jump from it lands. Two independent estimates of that pair give its mean, whatever their noise.
 */
export function withGainRemainder(
  driver: CloudDriver,
  cloud: Cloud,
  paths: { weights: Float64Array },
  walker: Walker,
  cells: number,
  stream: Random,
): CloudDriver {
  const { linearisation } = walker;
  const { model } = linearisation.context;
  const landings = model.jumps
    .filter(({ gain }) => gain)
    .map((jump) => new Landing(jump, linearisation.point.clone()));
  if (landings.length === 0) return driver;
  const draws = new FreeDraws();
  const firstState = new Int32Array(4);

  const sample = (place: Place, landing: Landing): number => {
    const { t, x } = place;
    const { jump, point } = landing;
    const rate = jump.rate(place, x);
    if (rate === 0) return 0;
    jump.to(place, x, point.x, draws);
    linearisation.residualAt(place, x);
    const u = linearisation.approximation.jet.value;
    linearisation.jumps!.arrive(landing, linearisation.point);
    const left = Math.max(1, cellsLeft(linearisation.context, place, cells));
    const [first, second] = [0, 1].map(() =>
      [x, point.x].map((start, n) =>
        n > 0 && landing.ended ? 0 : TRIED_PART * walker.correctionFrom({ t, x: start }, left, draws.random),
      ),
    );
    const gainAt = (a: number, b: number): number =>
      a *
      b *
      jump.gain!(place, x, u + a * first[0] + b * second[0], landing.value + a * first[1] + b * second[1]);
    return (rate * (gainAt(1, 1) + gainAt(1, -1) + gainAt(-1, 1) + gainAt(-1, -1))) / (8 * TRIED_PART ** 2);
  };

  return {
    call: (...parameters) => driver.call(...parameters),
    prepare(clock, source) {
      driver.prepare(clock, source);
      stream.fork(firstState);
      cloud.points.forEach((x, p) => {
        draws.random.state.set(firstState);
        if (!source || paths.weights[p] === 0) return;
        source[p] += paths.weights[p] * sum(landings.map((landing) => sample({ t: clock.t, x }, landing)));
      });
    },
  };
}
