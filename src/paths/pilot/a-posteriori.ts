import { mean, quantile, range, spaced } from '../../core/arrays.js';
import { terminalOf } from '../../core/calling/evaluator.js';
import { attempt, guarded } from '../../core/calling/guarded-calls.js';
import { hasKink, segmentsThrough, type Segment } from '../../core/calling/smoothness.js';
import { nthStart } from '../../core/model/model.js';
import { pulledIn } from '../../core/model/space/enclosure.js';
import type { Random } from '../../core/sampling/random.js';
import type { Fit } from '../approximation/approximation.js';
import { contextOver, type Context } from '../approximation/context.js';
import { Linearisation } from '../equation/linearisation.js';
import { displace } from '../walking/displace.js';
import { pathsFor } from '../walking/path-grid.js';
import { Walker } from '../walking/walker.js';
import { correctionAt, pilotPaths, readingOf, unitRatio, upperOf, type Visit } from './ensemble.js';
import { tailOf, type Tail } from './tails/horizon.js';
import { farOutlierOf, pushedOut } from './tails/outliers.js';
import { remainderSizesOf } from './remainder.js';
import { keepsItsWeights, steersThroughPole } from './soundness.js';
import { spreadOf } from './spread.js';
import { stableGrid } from './time-grid.js';
import { meshFreeTerms, type UnsampledTerms } from './unsampled.js';
import type { VarianceBound } from './control/variance-bound.js';
import { missedOptimaOf } from './control/missed-optima.js';
import type { EntropicBound } from './control/entropic-bound.js';
import type { Pilot } from './ensemble.js';

// The a posteriori error estimate of a fit: what the samples of its correction will not show. `time-grid.ts` finds stable steps and
// `horizon.ts` how long to follow them. All else is read from the pilot paths of `ensemble.ts`, and from points beside those.

/** Samples of the correction that start beside the starts. */
const NEARBY_SAMPLES = 16;
/** The equations of a system whose far data are tried. */
const TRIED_EQUATIONS = 4;
/** Segments on which a kink is looked for. Each stage draws new ones. */
const SEGMENTS = 16;

/** The defect correction is sampled this many spreads off the paths, which shows its slope where they have no noise. */
const OFFSET = 0.3;
/** What the planner needs to know of a fit. Errors have the units of u. */
export interface Sizes {
  /** What no number of plain paths removes: the `UnsampledTerms`, the remainder on walls, and what lies beyond the horizon. */
  bias: number;
  /** How large an outlier from the far tails can be, through a rough g or a rough source. */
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
  /** That of f in Du: the remainder that it leaves, over the square of the correction. Older files lack it. */
  curvature?: number;
  /** The part of its nodes that a path reaches before it leaves the domain, which sets its cost. Contacts with walls and a system's candidates add to it. */
  lifetime: number;
  /** In a control problem: by how much the optima that its paths miss may improve on it. */
  missedOptima?: number;
  /** As in `UnsampledTerms`. */
  entropic?: EntropicBound;
  variance?: VarianceBound;
}

export interface APosterioriEstimate {
  /** Cells on a path over the whole horizon. */
  steps: number;
  spread: number[];
  /** With no end: how long paths are to be followed, and whether they show no limit however long. */
  pathHorizon?: number;
  limitless?: boolean;
  /** What lies beyond that, and whether paths must end on g for this to hold. */
  tail?: { bound: number; endsOnData: boolean };
  /** Null if the fit is too poor for any sample of its correction to be believed. */
  sizes: Sizes | null;
}

/**
 * Of a linear problem with no end: how far the value over this many lifetimes lies from the limit. It holds for any fit whose paths end
 * on g, as those must that drift off for good, to where the fit strays.
 */
export type KnownTail = Pick<Tail, 'lifetimes' | 'bound'>;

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

/**
 * Looks at a fit along its own paths. 'rough' means that they meet a kink in g, which the fit's form takes to have
 * none. Null means that the user's functions fail on most of them. `known` serves with no end, if the fit's own tail is larger.
 */
export function estimateErrors(
  context: Context,
  fit: Fit,
  lastSteps: number,
  random: Random,
  termsOf: (pilot: Pilot) => UnsampledTerms = meshFreeTerms,
  known?: KnownTail,
): APosterioriEstimate | 'rough' | null {
  const walker = new Walker(new Linearisation(context, fit));
  const cells = stableGrid(
    walker,
    Math.floor((lastSteps * context.horizon) / (fit.pathHorizon ?? context.horizon) / 2),
    random,
  );
  if (!context.model.endless) return estimateOn(walker, cells, random, termsOf);
  const own = tailOf(walker, cells, random);
  const endsOnData = known !== undefined && known.bound < own.bound;
  const { lifetimes, bound } = endsOnData ? known : own;
  const [start] = context.starts;
  const size =
    fit.frame.size +
    attempt(() => Math.abs(walker.linearisation.jetAt(start, Float64Array.from(start.x)).value), 0);
  const [pathHorizon, steps] = [lifetimes * context.horizon, lifetimes * own.cells];
  if (bound === Infinity) return { steps, spread: fit.spread, pathHorizon, limitless: true, sizes: null };
  if (bound > size) return { steps, spread: fit.spread, pathHorizon, sizes: null };
  const tail = { bound, endsOnData };
  const ended = withPathFacts(fit, { spread: fit.spread, tail });
  const found = estimateOn(
    new Walker(new Linearisation(contextOver(context, pathHorizon), ended)),
    steps,
    random,
    termsOf,
  );
  if (found === null || found === 'rough') return found;
  return {
    ...found,
    pathHorizon,
    tail,
    sizes: found.sizes && { ...found.sizes, bias: found.sizes.bias + bound },
  };
}

/** A fit with what its a posteriori estimate has found of its paths. */
export const withPathFacts = <Form extends Fit>(
  fit: Form,
  { spread, pathHorizon, tail }: Pick<APosterioriEstimate, 'spread' | 'pathHorizon' | 'tail'>,
): Form => ({
  ...fit,
  spread,
  ...(pathHorizon && { pathHorizon }),
  ...(tail?.endsOnData && { beyondHorizon: tail.bound }),
});

function estimateOn(
  walker: Walker,
  steps: number,
  random: Random,
  termsOf: (pilot: Pilot) => UnsampledTerms,
): APosterioriEstimate | 'rough' | null {
  const { linearisation } = walker;
  const { context, fit } = linearisation;
  const { model, meter } = context;
  const { proportional } = fit;
  const paths = pilotPaths(walker, steps, random, context.starts);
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

  const equations = [...new Set([walker.equation, ...paths.map(({ reached }) => reached)])].slice(
    0,
    TRIED_EQUATIONS,
  );
  const farOutlier = Math.max(
    ...equations.map(
      (k) =>
        unitRatio(walker, walker.equation, k) *
        walker.startingIn(k, () => farOutlierOf(walker, nodes, ends, segmentsOf('x'))),
    ),
  );
  const spread = spreadOf(
    linearisation,
    nodes.map(({ x }) => x),
  );
  const nearby = range(pathsFor(NEARBY_SAMPLES, steps / 2)).map((path) => {
    const { t, x } = nthStart(context.starts, path);
    const moved = Float64Array.from(x);
    displace(moved, OFFSET, Float64Array.from(spread), proportional, random);
    pulledIn(model, { t }, moved);
    return attempt(() => correctionAt(walker, { t, x: moved }, steps, random), 0);
  });
  const swelling = swellingOf(walker, ends);
  const correction = quantile(nearby.map(Math.abs), 0.7) / swelling;
  const deviation = (quantile(nearby, 0.85) - quantile(nearby, 0.15)) / 2 / swelling;
  const { remainderOutlier, curvature } = remainderSizesOf(linearisation, nodes, correction, random);
  const {
    bias,
    outlier,
    breadth = 0,
    entropic,
    variance,
  } = termsOf({ walker, cells: steps, random, paths, correction, remainderOutlier });
  const sizes = {
    bias: bias + upperOf(readingOf(paths, ({ wallRemainder }) => wallRemainder)),
    farOutlier: Math.max(farOutlier, outlier),
    lifetime: mean(paths.map(({ lifetime }) => lifetime)),
    correction,
    extent: Math.max(correction, breadth * deviation),
    remainderOutlier,
    curvature,
    ...(context.optima && {
      missedOptima: missedOptimaOf(linearisation, readingOf(paths, (path) => path.correction).mean),
    }),
  };
  const usable =
    Object.values(sizes).every(Number.isFinite) &&
    sizes.bias < fit.frame.size &&
    !steersThroughPole(context, ends) &&
    keepsItsWeights(walker, nodes, steps, swelling, random);
  const bound = entropic && {
    entropic: {
      ...entropic,
      farOutlier: Math.max(
        entropic.farOutlier,
        farOutlierOf(walker, nodes, ends, segmentsOf('x'), entropic.rates[0]),
      ),
    },
  };
  return { steps, spread, sizes: usable ? { ...sizes, ...bound, ...(variance && { variance }) } : null };
}
