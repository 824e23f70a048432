import { listOf, meanAndSpread, normOf, range } from '../../../core/arrays.js';
import type { Random } from '../../../core/sampling/random.js';
import { orthonormal } from '../../../numerics/vectors.js';
import type { Fit, Scales } from '../../../paths/approximation/approximation.js';
import { contextFor, type Context } from '../../../paths/approximation/context.js';
import { Linearisation } from '../../../paths/equation/linearisation.js';
import { stiffnessOf } from '../../../paths/walking/stiffness.js';
import { Chart } from '../../../paths/approximation/chart.js';
import type { Basis, Ridge } from '../form.js';
import { BLENDED } from '../../../paths/approximation/timeline.js';
import { followPaths, packCloud, SCATTER } from './cloud.js';
import { coupledPairs } from './couplings.js';
import { longStepsFor, sweptContext, type Substeps } from './substeps.js';

/** A spline covers this many of the points, and this many of their scatters beyond. */
const COVERED = { points: 500, scatters: 2 };
/** No unit is below this part of the process's own length, in a coordinate that hardly moves. */
const LEAST_UNIT = 0.1;

/** The last step of a period is this part of a mean one. */
const EVENNESS = { smooth: 0.6, rough: 0.1 };

/** The terms that the next fit is to have. */
export interface Terms {
  /** Of each spline. With none, the fit is a quadratic form alone. */
  cells: number;
  /** 1 for a ridge on each axis, 2 for the sums and differences of coupled pairs too, and 3 for those of chains of three. */
  order: number;
  /** Dense directions, as gradients in y. */
  directions: number[][];
  /** Steps over the horizon. */
  steps: number;
  /** Whether g is smooth. If not, steps shorten faster towards T. */
  smooth: boolean;
}

/** Where the next fit is to hold, and its basis there. */
export interface Survey {
  basis: Basis;
  frame: Scales;
  cloud: string[];
  /** Those of its slices, latest first. */
  times: number[];
  /** On a long horizon: the steps that are taken between two slices. */
  substeps?: Substeps;
  /** With no end: that of the fit which was surveyed. */
  pathHorizon?: number;
}

type Direction = Pick<Ridge, 'coordinates' | 'weights'>;

/** A function of k directions is no sum over them, so each pair also gives its two diagonals. */
function denseRidges(directions: number[][]): Direction[] {
  const diagonals = directions.flatMap((a, n) =>
    directions.slice(0, n).flatMap((b) => [1, -1].map((sign) => a.map((entry, i) => entry + sign * b[i]))),
  );
  return [...directions, ...diagonals].map((weights) => ({ coordinates: range(weights.length), weights }));
}

function sparseRidges(d: number, pairs: [number, number][], order: number): Direction[] {
  const signs = [1, -1];
  const axes = range(d).map((i) => ({ coordinates: [i], weights: [1] }));
  const diagonals = pairs.flatMap((coordinates) =>
    signs.map((sign) => ({ coordinates, weights: [1, sign] })),
  );
  const chains = range(order > 2 ? d : 0).flatMap((i) => {
    const neighbours = pairs.filter((pair) => pair.includes(i)).map(([a, b]) => a + b - i);
    if (neighbours.length < 2) return [];
    return signs.map((sign) => ({
      coordinates: [i, ...neighbours],
      weights: [2, ...neighbours.map(() => sign)],
    }));
  });
  return [...axes, ...diagonals, ...chains];
}

function ridgeOver(points: Float64Array[], { coordinates, weights }: Direction): Ridge {
  let [from, to] = [Infinity, -Infinity];
  for (const z of points) {
    let along = 0;
    for (let k = 0; k < weights.length; k++) along += weights[k] * z[coordinates[k]];
    from = Math.min(from, along);
    to = Math.max(to, along);
  }
  const margin = COVERED.scatters * SCATTER * normOf(weights);
  return { coordinates, weights, from: from - margin, to: to + margin };
}

/** Each period has steps by its length, and those shorten towards its end, where u moves fastest. */
function timesOf({ model, horizon, dates }: Context, { steps, smooth }: Terms, power: number): number[] {
  const first = model.T - horizon;
  const ends = [first, ...dates.filter((date) => date > first), model.T];
  const evenness = EVENNESS[smooth ? 'smooth' : 'rough'];
  const periods = ends.slice(1).map((to, n) => {
    const count = Math.max(BLENDED - 1, Math.round((steps * (to - ends[n])) / horizon));
    const inner = listOf(
      count,
      (k) =>
        to -
        (to - ends[n]) *
          Math.min((k / count) * (evenness + ((1 - evenness) * k) / count), (k / count) ** power),
    );
    return [...inner, ends[n]];
  });
  return periods.reverse().flat();
}

/** Follows the paths of a fit, and lays a basis over where they go. Null if the user's functions fail on all. */
export function survey(
  context: Context,
  fit: Fit,
  terms: Terms,
  steps: number,
  random: Random,
): Survey | null {
  const { d } = context.model;
  const followed = contextFor(context, fit);
  const places = followPaths(followed, fit, steps, random);
  if (places.length === 0) return null;
  const logarithmic = fit.proportional && places.every(({ x }) => x.every((entry) => entry > 0));
  const momentsOf = (map: (entry: number) => number): [number, number][] =>
    range(d).map((i) => meanAndSpread(places.map(({ x }) => map(x[i]))));
  const plain = momentsOf((entry) => entry);
  const moments = logarithmic ? momentsOf(Math.log) : plain;
  const scale = plain.map(([, spread], i) => Math.max(spread, LEAST_UNIT * fit.frame.scale[i]));
  const unit = logarithmic
    ? moments.map(([, spread], i) => Math.max(spread, LEAST_UNIT * fit.spread[i]))
    : scale;
  const axes = { logarithmic, origin: moments.map(([centre]) => centre), unit };
  const chart = new Chart(axes);
  const points = listOf(COVERED.points, () => Math.floor(places.length * random.uniform())).map(
    (n) => (chart.moveTo(places[n].x), chart.z.slice()),
  );

  const dense = orthonormal(
    terms.directions.map((direction) => direction.map((entry, i) => entry * unit[i])),
  );
  const pairs = terms.order > 1 && terms.cells > 0 ? coupledPairs(context, fit, places, random) : [];
  const [turning, still] =
    terms.cells > 0 ? [denseRidges(dense), sparseRidges(d, pairs, terms.order)] : [[], []];
  const basis = {
    ...axes,
    cells: terms.cells,
    turning: turning.length,
    ridges: [...turning, ...still].map((direction) => ridgeOver(points, direction)),
  };
  const swept = sweptContext(context);
  const { substeps, power } = longStepsFor(swept, stiffnessOf(new Linearisation(followed, fit)), terms.steps);
  return {
    basis,
    frame: { centre: plain.map(([centre]) => centre), scale, size: fit.frame.size },
    cloud: packCloud(context, places, basis),
    times: timesOf(swept, terms, power),
    ...(substeps && { substeps }),
    ...(context.model.endless && { pathHorizon: followed.horizon }),
  };
}
