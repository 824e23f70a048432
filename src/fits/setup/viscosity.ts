import { listOf, meanAndSpread, nudged, quantile, spaced } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import type { Clock } from '../../core/model/functions.js';
import type { Random } from '../../core/sampling/random.js';
import type { Fit } from '../../paths/approximation/approximation.js';
import { mapContexts, type Context } from '../../paths/approximation/context.js';
import { Linearisation } from '../../paths/equation/linearisation.js';
import { displace } from '../../paths/walking/displace.js';
import type { Outline } from './outline.js';

// With little noise, characteristics can cross, and each family of them solves the equation near its own paths.
// Only one is the solution, and no sample near the others can tell. So training starts with enough added noise for
// its paths to reach the other families and weigh them, and takes it away by steps: the method of vanishing viscosity.
// It serves where no search for local optima can be made, as between walls or in many coordinates.

/** Noise is added where the control can carry the state this many times as far as the problem's own noise does. */
const PECLET = 3;
/** The added noise spreads over this part of that distance. */
const COVERAGE = 0.5;
/** Over a long horizon a control settles, so the distance is held to this many spreads of the paths. */
const FURTHEST = 10;
/** A control that varies by less than this part of itself is the same everywhere. */
const UNIFORM = 0.02;
/** A drift is affine if its second difference is less than this part of itself on this many segments. */
const AFFINE = { curvature: 1e-3, segments: 12 };

/** The problem with independent noise of these volatilities added to its coordinates. */
export function withViscosity(context: Context, added: number[], proportional: boolean): Context {
  return added.every((entry) => entry === 0)
    ? context
    : mapContexts(context, (own) => withNoise(own, added, proportional));
}

function withNoise(context: Context, added: number[], proportional: boolean): Context {
  const { d, sigma: own } = context.model;
  const columns = own.columns && own.columns + d;
  const values = new Float64Array(d * Math.max(1, columns));
  const extra = Float64Array.from(added);
  const update = (clock: Clock, x: Float64Array): void => {
    own.update(clock, x);
    for (let i = 0; i < d; i++) {
      const volatility = proportional ? extra[i] * x[i] : extra[i];
      if (columns === 0) values[i] = Math.sqrt(own.values[i] ** 2 + volatility ** 2);
      else values[i * columns + own.columns + i] = volatility;
      for (let k = 0; k < own.columns; k++) values[i * columns + k] = own.values[i * own.columns + k];
    }
  };
  return {
    ...context,
    frozen: true,
    model: { ...context.model, sigma: { values, columns, constant: own.constant && !proportional, update } },
  };
}

/**
 * At one point, for each coordinate: how far the control, all the drift and the noise would carry it over the
 * horizon.
 */
type Travel = { control: number; drift: number; noise: number }[];

/** Judges the control from a guess at Du: the gradient of g, plus that of f over half the time left. */
function travelAt(linearisation: Linearisation, t: number, x: Float64Array): Travel {
  const { context, approximation, operator, point, jet, driver, source } = linearisation;
  const { model, horizon, layout } = context;
  const { proportional, frame } = approximation.fit;
  linearisation.moveTo({ t }, x);
  const [here] = source;
  const slopes = Array.from(layout.gradient, (i) => {
    const step = 1e-3 * (proportional ? x[i] : frame.scale[i]);
    driver.call({ t }, [nudged(x, i, step)], jet.entries, source);
    return (source[0] - here) / step;
  });
  const noises = operator.diffusion.slice();
  slopes.forEach((slope, k) => (jet.gradient[k] += 0.5 * (model.T - t) * slope));
  linearisation.lineariseAtJet();
  return Array.from(x, (entry, i) => {
    const unit = proportional ? entry : 1;
    return {
      control: (horizon * (operator.drift[i] - point.generator.drift[i])) / unit,
      drift: horizon * operator.drift[i],
      noise: Math.sqrt(2 * horizon * Math.max(0, noises[i])) / Math.abs(unit),
    };
  });
}

/** Whether the drift is affine across these distances, as a regulator's is. Its characteristics then never cross. */
function isAffine(
  linearisation: Linearisation,
  points: Outline['points'],
  distances: number[],
  random: Random,
): boolean {
  const { proportional } = linearisation.approximation.fit;
  return spaced(points, AFFINE.segments).every(({ t, x }) => {
    const end = x.slice();
    displace(end, COVERAGE, Float64Array.from(distances), proportional, random);
    const places = [x, x.map((entry, i) => (entry + end[i]) / 2), end];
    const [a, b, c] = attempt(() => places.map((place) => travelAt(linearisation, t, place)), []);
    return a?.every(
      ({ drift }, i) =>
        Math.abs(drift + c[i].drift - 2 * b[i].drift) <=
        AFFINE.curvature * (Math.abs(drift) + Math.abs(c[i].drift)),
    );
  });
}

/** The volatilities to add at first, judged at some points of the plain process. Most problems need none. */
export function viscosityFor(
  context: Context,
  blank: Fit,
  { points, pull }: Outline,
  random: Random,
): number[] {
  const { model, horizon, layout } = context;
  const { proportional, frame } = blank;
  const none = listOf(model.d, () => 0);
  if (layout.gradient.length === 0 || context.optima) return none;
  const linearisation = new Linearisation(context, context.formOf(blank).blankWith!(blank, { smooth: true }));
  const look = (distances: number[]): { reach: number; variation: number; noise: number }[] => {
    const travels = spaced(points, 24).flatMap(({ t, x }) => {
      const moved = x.slice();
      displace(moved, COVERAGE, Float64Array.from(distances), proportional, random);
      return attempt(() => [travelAt(linearisation, t, moved)], []);
    });
    return none.map((_, i) => {
      const controls = travels.map((travel) => travel[i].control);
      const most = FURTHEST * (proportional ? blank.spread[i] : frame.scale[i]);
      return {
        reach: Math.min(quantile(controls.map(Math.abs), 0.7), most) || 0,
        variation: meanAndSpread(controls)[1],
        noise:
          quantile(
            travels.map((travel) => travel[i].noise),
            0.7,
          ) || 0,
      };
    });
  };
  const first = look(none).map((seen, i) => ({ ...seen, reach: Math.max(seen.reach, pull[i] ?? 0) }));
  if (!first.some(({ reach, noise }) => reach > PECLET * noise)) return none;
  const distances = first.map(({ reach }) => reach);
  if (isAffine(linearisation, points, distances, random)) return none;
  return look(distances).map(({ variation }, i) => {
    // Characteristics that all move alike cannot cross.
    if (!(variation > UNIFORM * first[i].reach)) return 0;
    const spread = COVERAGE * first[i].reach;
    return Math.sqrt(Math.max(0, spread ** 2 - first[i].noise ** 2) / horizon);
  });
}

/** Once the noise is gone, other families matter only within this part of its spread. */
const NEAR_CROSSINGS = 0.5;

/** How far from the paths a crossing characteristic may start, given the noise that was first added. */
export const crossingDistances = (viscosity: number[], horizon: number): number[] =>
  viscosity.some((entry) => entry > 0)
    ? viscosity.map((entry) => NEAR_CROSSINGS * entry * Math.sqrt(horizon))
    : [];

/** Added noise is halved this many times, once a stage, and then dropped. */
const HALVINGS = 3;

export const halvedViscosity = (viscosity: number[], halvings: number): number[] =>
  halvings <= HALVINGS ? viscosity.map((entry) => entry / 2 ** halvings) : [];
