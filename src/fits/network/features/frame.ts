import { listOf, meanAndSpread, rootMeanSquare, spaced, sum } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import { finiteOnly, guarded } from '../../../core/calling/guarded-calls.js';
import type { Random } from '../../../core/sampling/random.js';
import type { Fit } from '../../../paths/approximation/approximation.js';
import type { Context } from '../../../paths/approximation/context.js';
import type { EvaluationPoint } from '../../../paths/approximation/evaluation-point.js';
import { Linearisation } from '../../../paths/equation/linearisation.js';
import { AGREEMENT, pooled, SAMPLING_NOISE, spreadOf } from '../../../paths/pilot/spread.js';
import { LONG_HORIZON, stiffnessOf } from '../../../paths/walking/stiffness.js';
import { scalesOf, type Outline } from '../../setup/outline.js';
import { Architecture, type Frame, type NetworkFit } from '../form.js';
import { Collocation } from '../least-squares/collocation.js';
import { directionsFor, kinksAreLogarithmic } from './directions.js';
import { piecesOf } from './pieces.js';

// Feature selection, which is settled before the first step of a fit: this file standardises the features over where the process goes. The others
// each look for one thing that changes their form, such as leading directions or proportional noise.

/** s runs this many times faster than θ at T, less one. */
const TIME_WARP = 3;
/** On a long horizon, s is halfway after this many relaxations. */
const LONG_TIME_WARP = 4;

/** ũ = g, or its mean, with nothing learned. */
export function blankFit(form: Omit<NetworkFit, 'parameters'>): NetworkFit {
  return { ...form, parameters: listOf(new Architecture(form).count, () => 0) };
}

/** On a new frame it has no features that were found for the old one. */
export const blankWith = (fit: NetworkFit, { frame, ...changes }: Partial<Fit>): NetworkFit =>
  blankFit({
    ...fit,
    ...changes,
    ...(frame && { frame: { ...fit.frame, ...frame, directions: [], pieces: null, logarithmic: false } }),
  });

function frameOver({ model, starts, meter }: Context, outline: Outline, points: Float64Array[]): Frame {
  const { magnitude, proportional } = outline;
  const [{ x: start }] = starts;
  const moments = start.map((_, i) => meanAndSpread(points.map((x) => x[i])));
  const spreads = scalesOf(moments, outline);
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
  new Collocation(linearisation).draw(2 * plain.length, { steps, crossings: [] }, random, () =>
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
