import { mean, quantile, range, spaced, sum } from '../../core/arrays.js';
import { terminalOf } from '../../core/calling/evaluator.js';
import { attempt, finiteOnly, guarded, guardedDriver, rangeOf } from '../../core/calling/guarded-calls.js';
import { hasKink, segmentsThrough, type Segment } from '../../core/calling/smoothness.js';
import { nthStart } from '../../core/model/model.js';
import { pulledIn } from '../../core/model/space/enclosure.js';
import type { Random } from '../../core/sampling/random.js';
import { isExpansion } from '../../fits/expansion/form.js';
import { gridBias } from '../../fits/grid/error-terms.js';
import { isGrid } from '../../fits/grid/form.js';
import { spreadOf } from '../../fits/network/features/frame.js';
import { DATA_STEP, type Fit } from '../approximation/approximation.js';
import { contextOver, type Context } from '../approximation/context.js';
import { Linearisation } from '../equation/linearisation.js';
import { displace } from '../walking/displace.js';
import { pathsFor } from '../walking/path-grid.js';
import { Walker } from '../walking/walker.js';
import { correctionAt, samplePaths, unitRatio } from './ensemble.js';
import { hiddenCorrection } from './hidden-weight.js';
import { tailOf } from './horizon.js';
import { residualAtNoiseJumps } from './noise-jumps.js';
import { farOutlierOf, pushedOut, survivorsOutlier, type Visit } from './outliers.js';
import { keepsItsWeights, steersThroughPole } from './soundness.js';
import { stableGrid } from './time-grid.js';
import { wallRemainder } from './wall-remainder.js';

/** Paths that start beside the starts. */
const NEARBY_PATHS = 16;
/** The equations of a system whose far data are tried. */
const TRIED_EQUATIONS = 4;
/** Segments on which a kink is looked for. Each stage draws new ones. */
const SEGMENTS = 16;

/** The defect correction is sampled this many spreads off the paths, which shows its slope where they have no noise. */
const OFFSET = 0.3;
/** Paths whose ln W differ by less than this show a constant c. */
const WEIGHT_NOISE = 1e-3;

/** What the planner needs to know of a fit. Errors have the units of u. */
export interface Sizes {
  /** What no number of plain paths removes: the error of g's finite differences, the parts on heavy paths and at jumps in σ, and a grid's remainder and layers. */
  bias: number;
  /** How far a path's value can jump in the far tails, through a rough g or a rough source. */
  farOutlier: number;
  /** The usual size of the defect correction, on and beside the paths. */
  correction: number;
  /**
   * Its size as Newton's method meets it. On a sum of d like terms the remainder grows as d, and the spread of the correction
   * only as √d, although the method converges as fast as on one. So this is that spread times the fit's breadth, if larger.
   */
  extent: number;
  /** How large a sample of the remainder can be. At a kink in f it is 0 but for such samples, which are rare. */
  remainderOutlier: number;
  /** The part of its nodes that a path reaches before it leaves the domain, which sets its cost. A system's candidates add to it. */
  lifetime: number;
}

export interface APosterioriEstimate {
  /** Cells on a path over the whole horizon. */
  steps: number;
  spread: number[];
  /** With no end: how long paths are to be followed, and whether they show no limit however long. */
  pathHorizon?: number;
  limitless?: boolean;
  /** Null if the fit is too poor for any sample of its correction to be believed. */
  sizes: Sizes | null;
}

/** A fit that is ready to be corrected. */
export interface Learned<Own extends Fit = Fit> extends Sizes {
  fit: Own;
  steps: number;
}

/** Where the slopes of a system have both signs, so do its weights, which mostly cancel. A sample then exceeds the error by about their size. */
function swellingOf({ linearisation }: Walker, ends: Visit[]): number {
  const cancels = linearisation.otherComponents !== null && ends.some(({ weight }) => weight < 0);
  return cancels ? Math.max(1, mean(ends.map(({ weight }) => Math.abs(weight)))) : 1;
}

/** The remainder is tried on this multiple of the defect correction, which reaches a kink from most nodes. */
const OVERSHOOT = 10;
/**
 * A kink leaves a remainder in proportion to the correction. More than this many is a pole of f, which samples
 * show.
 */
const MOST_REMAINDER = 15;

/** Half the remainder, over the horizon, that a correction of this size would leave if it began at a kink. */
function remainderOutlierOf(
  linearisation: Linearisation,
  nodes: Visit[],
  correction: number,
  random: Random,
): number {
  const { source, approximation, context, slots } = linearisation;
  const { fit } = approximation;
  const [jet, operator, generator] = [
    linearisation.jet,
    linearisation.operator,
    linearisation.point.generator,
  ].map(({ entries }) => entries);
  const driver = guardedDriver(context.model, context.layout, context.meter);
  const remainderAt = (node: Visit): number => {
    linearisation.moveTo(node, node.x);
    const lengths = context.layout.lengths(
      fit.spread.map((entry, i) => entry * (fit.proportional ? node.x[i] : 1)),
    );
    const v = jet.slice();
    random.normals(v, v.length);
    lengths.forEach((length, k) => (v[k] *= (OVERSHOOT * correction) / (length * Math.sqrt(v.length))));
    const tangent = sum(v.map((entry, k) => entry * (operator[slots[k]] - generator[slots[k]])));
    const corrected = v.map((entry, k) => entry + jet[k]);
    return Math.abs(node.weight) * Math.abs(driver(node.t, node.x, corrected) - source[0] - tangent);
  };
  const remainders = finiteOnly(nodes.map((node) => attempt(() => remainderAt(node), NaN)));
  return Math.min(quantile([0, ...remainders], 0.9) / (2 * OVERSHOOT), MOST_REMAINDER * correction);
}

/** Doubling the step of g's differences quadruples their error, so the change is three times the bias: a margin of 3. */
function differenceBias(linearisation: Linearisation, nodes: Visit[]): number {
  const { base } = linearisation.approximation;
  if (!base) return 0;
  const changes = spaced(nodes, 16).map((node) => {
    const [coarse, fine] = [2, 1].map((times) => {
      base.steps.factor = times * DATA_STEP;
      return attempt(() => linearisation.residualAt(node, node.x).value, NaN);
    });
    return node.weight * Math.abs(coarse - fine);
  });
  return mean(finiteOnly(changes));
}

/**
 * Looks at a fit along its own paths. 'rough' means that they meet a kink in g, which the fit's form takes to have
 * none. Null means that the user's functions fail on most of them.
 */
export function estimateErrors(
  context: Context,
  fit: Fit,
  lastSteps: number,
  random: Random,
): APosterioriEstimate | 'rough' | null {
  const walkerOn = (own: Context): Walker => new Walker(new Linearisation(own, fit));
  const walker = walkerOn(context);
  const cells = stableGrid(
    walker,
    Math.floor((lastSteps * context.horizon) / (fit.pathHorizon ?? context.horizon) / 2),
    random,
  );
  if (!context.model.endless) return estimateOn(walker, cells, random);
  const { lifetimes, bound, cells: finest } = tailOf(walker, cells, random);
  const [pathHorizon, steps] = [lifetimes * context.horizon, lifetimes * finest];
  if (bound === Infinity) return { steps, spread: fit.spread, pathHorizon, limitless: true, sizes: null };
  const found = estimateOn(walkerOn(contextOver(context, pathHorizon)), steps, random);
  if (found === null || found === 'rough') return found;
  return { ...found, pathHorizon, sizes: found.sizes && { ...found.sizes, bias: found.sizes.bias + bound } };
}

/** A fit with what its a posteriori estimate has found of its paths. */
export const withPathFacts = <Form extends Fit>(
  fit: Form,
  { spread, pathHorizon }: Pick<APosterioriEstimate, 'spread' | 'pathHorizon'>,
): Form => ({
  ...fit,
  spread,
  ...(pathHorizon && { pathHorizon }),
});

function estimateOn(walker: Walker, steps: number, random: Random): APosterioriEstimate | 'rough' | null {
  const { linearisation } = walker;
  const { context, fit } = linearisation;
  const { model, meter } = context;
  const { proportional } = fit;
  const paths = samplePaths(walker, steps, random);
  if (!paths) return null;
  const nodes = paths.map(({ node }) => node);
  const ends = paths.map(({ end }) => end);
  const segmentsOf = (key: 'x' | 'y'): Segment[] => {
    const [route, last] = [nodes, ends].map((visits) => visits.map((visit) => visit[key]));
    return segmentsThrough(
      [route, last].flatMap((points) =>
        pushedOut(spaced(points, SEGMENTS), proportional).map((x) => model.domain?.project(x) ?? x),
      ),
      spaced(route, SEGMENTS / 2),
      proportional,
    );
  };
  const g = guarded(terminalOf(model, meter));
  if (fit.smooth && hasKink(segmentsOf('y'), (y) => g(model.T, y))) return 'rough';

  const survival = mean(paths.map((path) => path.survival));
  const equations = [...new Set([walker.equation, ...paths.map(({ reached }) => reached)])].slice(
    0,
    TRIED_EQUATIONS,
  );
  const farOutlier =
    Math.max(
      ...equations.map(
        (k) =>
          unitRatio(walker, walker.equation, k) *
          walker.startingIn(k, () => farOutlierOf(walker, nodes, ends, segmentsOf('x'))),
      ),
    ) + (isGrid(fit) || context.fades ? 0 : survivorsOutlier(walker, nodes, survival, steps, random));
  const spread = spreadOf(
    linearisation,
    nodes.map(({ x }) => x),
  );
  const nearby = range(pathsFor(NEARBY_PATHS, steps / 2)).map((path) => {
    const { t, x } = nthStart(context.starts, path);
    const moved = Float64Array.from(x);
    displace(moved, OFFSET, Float64Array.from(spread), proportional, random);
    pulledIn(model, { t }, moved);
    return attempt(() => correctionAt(walker, { t, x: moved }, steps, random), 0);
  });
  const swelling = swellingOf(walker, ends);
  const correction = quantile(nearby.map(Math.abs), 0.7) / swelling;
  const deviation = (quantile(nearby, 0.85) - quantile(nearby, 0.15)) / 2 / swelling;
  const atNoiseJumps = residualAtNoiseJumps(walker, steps, random);
  const growths = paths.flatMap((path) => path.growths);
  const hidden = (): number =>
    context.horizon * rangeOf(growths) > WEIGHT_NOISE ? hiddenCorrection(walker, steps, random) : 0;
  const remainderOutlier = remainderOutlierOf(linearisation, nodes, correction, random);
  const sizes = {
    bias:
      wallRemainder(walker, steps, random) +
      (isGrid(fit)
        ? gridBias(walker, fit, { correction, remainderOutlier }, steps, random) +
          (atNoiseJumps === null ? 0 : atNoiseJumps + fit.changes.near)
        : differenceBias(linearisation, nodes) + hidden() + (atNoiseJumps ?? 0)),
    farOutlier,
    lifetime: mean(paths.map(({ lifetime }) => lifetime)),
    correction,
    extent: Math.max(correction, isExpansion(fit) ? fit.breadth * deviation : 0),
    remainderOutlier,
  };
  const usable =
    Object.values(sizes).every(Number.isFinite) &&
    sizes.bias < fit.frame.size &&
    !steersThroughPole(context, ends) &&
    keepsItsWeights(walker, nodes, steps, swelling, random);
  return { steps, spread, sizes: usable ? sizes : null };
}
