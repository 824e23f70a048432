import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import {
  clamp,
  dot,
  listOf,
  mean,
  meanAndSpread,
  quantile,
  range,
  rootMeanSquare,
  spaced,
  sum,
} from '../../core/arrays.js';
import { terminalOf } from '../../core/calling/evaluator.js';
import { attempt, finiteOnly, guarded } from '../../core/calling/guarded-calls.js';
import type { Random } from '../../core/sampling/random.js';
import { Architecture, type Fit, type Frame, type Subject } from '../approximation/fit.js';
import { Linearisation } from '../approximation/linearisation.js';
import { Site } from '../approximation/site.js';
import { Collocation } from './collocation.js';

/** Up to this dimension the coordinates are the linear features, and up to the second if no few directions stand out. */
const FEW_COORDINATES = 20;
const MOST_COORDINATES = 48;
const MOST_DIRECTIONS = 8;
/** s runs this many times faster than θ at T, less one. */
const BEND = 3;
/** Gradients sampled in the search for directions. */
const GRADIENTS = 24;

/** Values that differ by no more than their noise become one, so that a symmetric problem gets symmetric features. */
function pooled(values: number[], noises: number[]): number[] {
  const centre = mean(values);
  const misfit = rootMeanSquare(values.map((value, i) => (value - centre) / noises[i] || 0));
  return misfit < 1.5 ? values.map(() => centre) : values;
}

/** The noise at the start can shorten a spread to this part of what the paths show. */
const LEAST_SPREAD = 0.1;

/**
 * The lengths by which it is safe to leave a path. They come from the quartiles of some of its points, and from the noise
 * at the start, since a process that grows may be far narrower there.
 */
export function spreadOf(linearisation: Linearisation, points: Float64Array[]): number[] {
  const { subject, approximation, operator } = linearisation;
  const { spread, proportional } = approximation.fit;
  if (proportional) return spread;
  const [start] = subject.starts;
  const known = attempt(() => (linearisation.moveTo(start, Float64Array.from(start.x)), true), false);
  const lengths = spread.map((old, i) => {
    const values = points.map((x) => x[i]);
    const seen = (quantile(values, 0.75) - quantile(values, 0.25)) / 1.35;
    if (!(seen > 1e-3 * old)) return old;
    const noise = known ? Math.sqrt(2 * operator[approximation.wide.hessianStart + i] * subject.horizon) : 0;
    return noise > 0 ? clamp(noise, LEAST_SPREAD * seen, seen) : seen;
  });
  return pooled(
    lengths,
    lengths.map((length) => (1.5 * length) / Math.sqrt(points.length)),
  );
}

/** Unit gradients of g and of the residual at some sites, in standardised coordinates. */
function sampleGradients(linearisation: Linearisation, sites: Site[], scale: number[]): number[][] {
  const { subject } = linearisation;
  const g = guarded(terminalOf(subject.model, subject.meter));
  const residual = (t: number, x: Float64Array): number =>
    attempt(() => linearisation.residualAt({ t }, x), NaN);
  return spaced(sites, GRADIENTS).flatMap(({ t, x }) =>
    [g, residual].flatMap((fn) => {
      const here = fn(t, x);
      const gradient = scale.map(
        (length, i) =>
          fn(
            t,
            x.map((entry, k) => (k === i ? entry + 0.01 * length : entry)),
          ) - here,
      );
      const length = Math.sqrt(dot(gradient, gradient));
      return length > 0 ? [gradient.map((entry) => entry / length)] : [];
    }),
  );
}

/** The eigenvectors of the gradients' outer products that stand above the rest, and whether they hold all but a trace. */
function leadingDirections(gradients: number[][]): { directions: number[][]; complete: boolean } {
  if (gradients.length === 0) return { directions: [], complete: true };
  const [n, d] = [gradients.length, gradients[0].length];
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(
    new Matrix(gradients.map((a) => gradients.map((b) => dot(a, b)))),
    { assumeSymmetric: true },
  );
  const values = realEigenvalues.toReversed();
  const rest = (count: number): number => sum(values.slice(count));
  // The largest eigenvalue that isotropic gradients would give, by Marchenko and Pastur, for pairs that may be parallel.
  const edge = (count: number): number => (rest(count) / d) * (1 + Math.sqrt((2 * d) / n)) ** 2;
  const counts = range(MOST_DIRECTIONS + 1);
  const all = counts.find((count) => rest(count) < 1e-4 * n);
  const count = all ?? counts.findLast((count) => count === 0 || values[count - 1] > 2 * edge(count))!;
  const directions = range(count).map((k) => {
    const weights = eigenvectorMatrix.getColumn(n - 1 - k);
    return range(d).map(
      (i) => sum(gradients.map((gradient, s) => weights[s] * gradient[i])) / Math.sqrt(values[k]),
    );
  });
  return { directions, complete: all !== undefined };
}

/** What the process looks like before any fit: points that it visits, and the sizes of x and u. */
export interface Outline {
  smooth: boolean;
  proportional: boolean;
  points: { t: number; x: Float64Array }[];
  spread: number[];
  magnitude: number;
}

/** ũ = g, or its mean, with nothing learned. */
export function blankFit(form: Omit<Fit, 'parameters'>): Fit {
  return { ...form, parameters: listOf(new Architecture(form).count, () => 0) };
}

function frameOver(
  { model, starts, meter }: Subject,
  { spread, magnitude, proportional }: Outline,
  points: Float64Array[],
): Frame {
  const [{ x: start }] = starts;
  const moments = start.map((_, i) => meanAndSpread(points.map((x) => x[i])));
  const spreads = moments.map(([centre, own], i) =>
    own > 1e-9 * Math.abs(centre) ? own : spread[i] * ((proportional && Math.abs(centre)) || 1),
  );
  const noises = spreads.map((entry) => (1.5 * entry) / Math.sqrt(points.length));
  const scale = pooled(spreads, noises);
  const stays = rootMeanSquare(moments.map(([centre], i) => (centre - start[i]) / noises[i])) < 1.5;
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
    bend: BEND,
  };
}

function fitOver(subject: Subject, outline: Outline, points: Float64Array[]): Fit {
  const { smooth, proportional, spread } = outline;
  const frame = frameOver(subject, outline, points);
  return blankFit({
    smooth,
    proportional,
    frame,
    spread: proportional ? spread : frame.scale,
    warped: [],
    axes: [],
  });
}

/** The start is scaled by these to see whether the process scales with it. */
const DILATIONS = [1, 0.2, 5];

/**
 * The outline, marked as proportional if the process that g suggests is. That finds prices that are written as plain
 * functions, and wealth whose noise is all in the control.
 */
export function withProportions(subject: Subject, outline: Outline): Outline {
  const { model, starts, horizon } = subject;
  const [start] = starts;
  if (outline.proportional || starts.some(({ x }) => x.includes(0))) return outline;
  const relative = { ...outline, proportional: true, spread: outline.spread.map(() => 1) };
  const linearisation = new Linearisation(
    subject,
    fitOver(
      subject,
      relative,
      outline.points.map(({ x }) => x),
    ),
  );
  const ratesAt = (dilation: number): number[] => {
    const x = Float64Array.from(start.x, (entry) => dilation * entry);
    linearisation.moveTo(start, x);
    return listOf(
      2 * model.d,
      (k) => (horizon * linearisation.operator[1 + k]) / (k < model.d ? x[k] : x[k - model.d] ** 2),
    );
  };
  const [rates, ...others] = DILATIONS.map((dilation) => attempt(() => ratesAt(dilation), [NaN]));
  const halfVariances = rates.slice(model.d);
  const scales = others.every((other) =>
    rates.every((rate, k) => Math.abs(other[k] - rate) <= 0.01 * Math.abs(rate) + 1e-6),
  );
  if (!scales || !halfVariances.every((half) => half > 0)) return outline;
  return { ...relative, spread: halfVariances.map((half) => clamp(Math.sqrt(2 * half), 1e-3, 1)) };
}

/**
 * A blank fit. Its features are standardised over the plain process and the one that g itself would steer, since the
 * plain one may stand still.
 */
export function firstFit(subject: Subject, outline: Outline, steps: number, random: Random): Fit {
  const { d } = subject.model;
  const over = (points: Float64Array[]): Fit => fitOver(subject, outline, points);
  const plain = outline.points.map(({ x }) => x);
  const linearisation = new Linearisation(subject, over(plain));
  const { site, wide } = linearisation.approximation;
  const sites: Site[] = [];
  new Collocation(linearisation).draw(2 * plain.length, { reach: 1, steps }, random, (row) =>
    (sites[row] = new Site(wide)).copy(site),
  );
  const points = [...plain, ...spaced(sites, plain.length).map(({ x }) => x)];
  const fit = over(points);
  const found =
    d > FEW_COORDINATES ? leadingDirections(sampleGradients(linearisation, sites, fit.frame.scale)) : null;
  const directions = found && (found.complete || d > MOST_COORDINATES) ? found.directions : null;
  return blankFit({ ...fit, frame: { ...fit.frame, directions }, spread: spreadOf(linearisation, points) });
}
