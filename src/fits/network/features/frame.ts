import {
  clamp,
  listOf,
  mean,
  meanAndSpread,
  quantile,
  rootMeanSquare,
  spaced,
  sum,
} from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import { attempt, finiteOnly, guarded } from '../../../core/calling/guarded-calls.js';
import type { Random } from '../../../core/sampling/random.js';
import type { EvaluationPoint } from '../../../paths/approximation/evaluation-point.js';
import type { Context } from '../../../paths/approximation/context.js';
import { Linearisation } from '../../../paths/equation/linearisation.js';
import { Collocation } from '../least-squares/collocation.js';
import { Architecture, type Frame, type NetworkFit } from '../form.js';
import { LONG_HORIZON, stiffnessOf } from '../../../paths/walking/stiffness.js';
import { directionsFor, kinksAreLogarithmic } from './directions.js';
import { piecesOf } from './pieces.js';

// What is settled before the first step of a fit: this file standardises the features over where the process goes. The others
// each look for one thing that changes their form, such as leading directions or proportional noise.

/** s runs this many times faster than θ at T, less one. */
const TIME_WARP = 3;
/** On a long horizon, s is halfway after this many relaxations. */
const LONG_TIME_WARP = 4;

/** The noise in a statistic of n points of paths is about this many spreads over √n. */
const SAMPLING_NOISE = 1.5;
/** Values agree if their gaps are within this many times their noise. */
const AGREEMENT = 1.5;

/** Values that differ by no more than their noise become one, so that a symmetric problem gets symmetric features. */
function pooled(values: number[], noises: number[]): number[] {
  const centre = mean(values);
  const misfit = rootMeanSquare(
    values.map((value, i) => (value === centre ? 0 : (value - centre) / noises[i])),
  );
  return misfit < AGREEMENT ? values.map(() => centre) : values;
}

/** The noise at the start can shorten a spread to this part of what the paths show. */
const LEAST_SPREAD = 0.1;

/**
 * The lengths by which it is safe to leave a path. They come from the quartiles of some of its points, and from the
 * noise at the start, since a process that grows may be far narrower there.
 */
export function spreadOf(linearisation: Linearisation, points: Float64Array[]): number[] {
  const { context, approximation, operator } = linearisation;
  const { spread, proportional } = approximation.fit;
  if (proportional) return spread;
  const [start] = context.starts;
  const known = attempt(() => (linearisation.moveTo(start, Float64Array.from(start.x)), true), false);
  const lengths = spread.map((old, i) => {
    const values = points.map((x) => x[i]);
    const seen = (quantile(values, 0.75) - quantile(values, 0.25)) / 1.35;
    if (!(seen > 1e-3 * old)) return old;
    const noise = known ? Math.sqrt(2 * operator.diffusion[i] * context.horizon) : 0;
    return noise > 0 ? clamp(noise, LEAST_SPREAD * seen, seen) : seen;
  });
  return pooled(
    lengths,
    lengths.map((length) => (SAMPLING_NOISE * length) / Math.sqrt(points.length)),
  );
}

/** What the process looks like before any fit: points that it visits, and the sizes of x and u. */
export interface Outline {
  smooth: boolean;
  proportional: boolean;
  points: { t: number; x: Float64Array }[];
  spread: number[];
  magnitude: number;
  /** How far off in each coordinate lie data that f can carry to the start. Empty if there are none. */
  pull: number[];
}

/** ũ = g, or its mean, with nothing learned. */
export function blankFit(form: Omit<NetworkFit, 'parameters'>): NetworkFit {
  return { ...form, parameters: listOf(new Architecture(form).count, () => 0) };
}

function frameOver(
  { model, starts, meter }: Context,
  { spread, magnitude, proportional }: Outline,
  points: Float64Array[],
): Frame {
  const [{ x: start }] = starts;
  const moments = start.map((_, i) => meanAndSpread(points.map((x) => x[i])));
  const spreads = moments.map(([centre, own], i) =>
    own > 1e-9 * Math.abs(centre) ? own : spread[i] * ((proportional && Math.abs(centre)) || 1),
  );
  const noises = spreads.map((entry) => (SAMPLING_NOISE * entry) / Math.sqrt(points.length));
  const scale = pooled(spreads, noises);
  const stays = rootMeanSquare(moments.map(([centre], i) => (centre - start[i]) / noises[i])) < AGREEMENT;
  const centre = stays
    ? start
    : pooled(
        moments.map(([value]) => value),
        noises,
      );
  const radius = meanAndSpread(
    points.map((x) => sum(x.map((entry, i) => ((entry - centre[i]) / scale[i]) ** 2))),
  );
  const g = guarded(terminalOf(model, meter));
  const [middle, variation] = meanAndSpread(finiteOnly(points.map((x) => g(model.T, x))));
  const size = Math.max(variation, 0.3 * magnitude) || 1;
  return {
    centre,
    scale,
    directions: [],
    radius: [radius[0], radius[1] || 1],
    payoff: [middle, variation > 1e-9 * size ? variation : size],
    size,
    bend: TIME_WARP,
    // An option's value grows linearly, and a square would run away in the long tail of a price.
    radial: model.d > 1 && !(proportional && model.exercise),
    logarithmic: false,
    pieces: null,
  };
}

export function fitOver(context: Context, outline: Outline, points: Float64Array[]): NetworkFit {
  const { smooth, proportional, spread } = outline;
  const frame = frameOver(context, outline, points);
  return blankFit({
    smooth,
    proportional,
    frame,
    spread: proportional ? spread : frame.scale,
    warped: [],
    axes: [],
  });
}

/**
 * A blank fit. Its features are standardised over the plain process and the one that g itself would steer, since the
 * plain one may stand still.
 */
export function firstFit(
  context: Context,
  outline: Outline,
  steps: number,
  random: Random,
): { fit: NetworkFit; intricate: boolean } {
  const over = (points: Float64Array[]): NetworkFit => fitOver(context, outline, points);
  const plain = outline.points.map(({ x }) => x);
  const linearisation = new Linearisation(context, over(plain));
  const { point } = linearisation;
  const nodes: EvaluationPoint[] = [];
  new Collocation(linearisation).draw(2 * plain.length, { reach: 1, steps, rivals: [] }, random, () =>
    nodes.push(point.clone()),
  );
  const points = [...plain, ...spaced(nodes, plain.length).map(({ x }) => x)];
  const fit = over(points);
  const logarithmic = outline.proportional && !outline.smooth && kinksAreLogarithmic(context, plain);
  const pieces = outline.smooth || logarithmic ? null : piecesOf(context, fit.frame, points);
  const frame = { ...fit.frame, logarithmic, pieces, radial: pieces?.dated || fit.frame.radial };
  const relaxations = context.horizon * stiffnessOf(linearisation);
  const bend = relaxations < LONG_HORIZON || context.model.endless ? TIME_WARP : relaxations / LONG_TIME_WARP;
  const { directions, intricate } = directionsFor(linearisation, nodes, frame);
  return {
    fit: blankFit({ ...fit, frame: { ...frame, directions, bend }, spread: spreadOf(linearisation, points) }),
    intricate,
  };
}
