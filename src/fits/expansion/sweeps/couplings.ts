import { nudged, range, spaced } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import { attempt, guarded, guardedDriver } from '../../../core/calling/guarded-calls.js';
import type { Place } from '../../../core/model/functions.js';
import type { Random } from '../../../core/sampling/random.js';
import type { Fit } from '../../../paths/approximation/approximation.js';
import { contextsOf, type Context } from '../../../paths/approximation/context.js';

/** A coordinate's neighbours act on it at least this part as strongly as the strongest does. With more than `most`, none stands out. */
const NEIGHBOURS = { strength: 0.2, most: 6 };
/** Points at which the problem's functions are differenced. */
const PROBES = 3;
/** A mixed difference below this part of the function is rounding. */
const LEAST_EFFECT = 1e-11;

/** How strongly each coordinate acts on each other. */
type Strengths = Float64Array[];

/** Adds the mixed differences of a function of `moved`, which says of each coordinate whether it is moved. */
function addMixed(strengths: Strengths, value: (moved: number[]) => number): void {
  const here = value([]);
  const alone = strengths.map((_, i) => value([i]));
  strengths.forEach((row, i) => {
    for (let j = 0; j < i; j++) {
      const effect = Math.abs(value([i, j]) - alone[i] - alone[j] + here);
      if (!(effect > LEAST_EFFECT * (Math.abs(here) + Math.abs(alone[i])))) continue;
      row[j] += effect;
      strengths[j][i] += effect;
    }
  });
}

/** Calls `action` while the listed entries of an array are moved by their steps. */
function whileMoved(
  values: Float64Array,
  steps: ArrayLike<number>,
  moved: number[],
  action: () => number,
): number {
  const saved = moved.map((i) => values[i]);
  for (const i of moved) values[i] += steps[i];
  const result = action();
  moved.forEach((i, n) => (values[i] = saved[n]));
  return result;
}

function strengthsAt(
  { model, layout, meter }: Context,
  { frame }: Fit,
  places: Place[],
  random: Random,
): Strengths[] {
  const { d, mu, T } = model;
  const [ofTerminal, ofDriver, ofDrift] = range(3).map(() => range(d).map(() => new Float64Array(d)));
  const g = guarded(terminalOf(model, meter));
  const f = guardedDriver(model, layout, meter);
  const slotOf = new Map(Array.from(layout.gradient, (i, k) => [i, layout.gradientStart + k]));
  for (const { t, x } of places) {
    // Long steps see a kink too. A coordinate moves together with its slope, so that one search finds what f does with either.
    const steps = frame.scale.map((length) => length * (random.uniform() - 0.5));
    const jet = Float64Array.from(
      layout.lengths(frame.scale),
      (length) => ((random.uniform() - 0.5) * frame.size) / (length * Math.sqrt(d)),
    );
    const slopes = jet.map((entry) => entry * random.uniform());
    addMixed(ofTerminal, (moved) => whileMoved(x, steps, moved, () => g(T, x)));
    addMixed(ofDriver, (moved) =>
      whileMoved(x, steps, moved, () =>
        whileMoved(
          jet,
          slopes,
          moved.flatMap((i) => slotOf.get(i) ?? []),
          () => f(t, x, jet),
        ),
      ),
    );
    const driftAt = (y: Float64Array): Float64Array | null =>
      attempt(() => (mu.update({ t }, y), mu.values.slice()), null);
    const here = mu.constant ? null : driftAt(x);
    for (let j = 0; here && j < d; j++)
      driftAt(nudged(x, j, steps[j]))?.forEach((entry, i) => {
        if (i !== j) ofDrift[i][j] += Math.abs(((entry - here[i]) * frame.scale[j]) / steps[j]);
      });
  }
  return [ofTerminal, ofDriver, ofDrift];
}

/** The pairs of coordinates that g, f or μ ties to each other, wherever a coordinate has only a few such partners. */
export function coupledPairs(
  context: Context,
  fit: Fit,
  places: Place[],
  random: Random,
): [number, number][] {
  const { d } = context.model;
  const keys = contextsOf(context)
    .flatMap((own) => strengthsAt(own, fit, spaced(places, PROBES), random))
    .flatMap((strengths) =>
      strengths.flatMap((row, i) => {
        const least = NEIGHBOURS.strength * Math.max(...row);
        const neighbours = range(d).filter((j) => row[j] > least);
        return neighbours.length > NEIGHBOURS.most
          ? []
          : neighbours.map((j) => Math.min(i, j) * d + Math.max(i, j));
      }),
    );
  return [...new Set(keys)].map((key) => [Math.floor(key / d), key % d]);
}
