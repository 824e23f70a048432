import { dot, listOf, meanAndSpread, range, spaced, sum } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { covarianceMatrix, type Place } from '../../../core/model/functions.js';
import { placeAt } from '../../../core/model/model.js';
import type { Random } from '../../../core/sampling/random.js';
import { driverCurvatureAt, isLinearInValueAt } from '../../equation/curvature.js';
import { Linearisation } from '../../equation/linearisation.js';
import { legOf } from '../../walking/path-grid.js';
import { MOST_CELLS } from '../../walking/stiffness.js';
import { Walker } from '../../walking/walker.js';
import { PILOT_PATHS, type Pilot } from '../ensemble.js';
import { largestRatioOf } from './relative-curvature.js';

// Newton's remainder of a discounted control problem, by Itô's isometry. If the curvature of f in Du is θ·σσᵀ, the remainder is
//
//     ½θ · E ∫ W |σᵀDv|² dt  ≤  ½θ · E (V − c)²,
//
// where V is the correction on a path that the discount kills, and c is any constant. That is the second-order term of the entropic
// bound, whose exponential has no mean over a long horizon. It takes one short path, where a product takes four long ones.

export interface VarianceBound {
  /** θ, which is negative if u is a reward. */
  rate: number;
  /** c, and the deviation of V about it. */
  centre: number;
  deviation: number;
  /** Those of a path. */
  cells: number;
}

/** θ is a mean over the paths, and Dv may be larger where f curves more. This factor covers that, and the higher orders. */
const MARGIN = 2;
/** The curvature is read at this many nodes. A kink is within a secant of about one in twenty. */
const NODES = 600;
/** The control acts where there is no noise, if θ is this many times the ratio of the traces. */
const OFF_NOISE = 100;
/** A mean of σσᵀ stands for the whole only if its diagonal nowhere falls below this part of it. */
const EVENNESS = 0.3;
/** Curvature of the other sign is rounding below this part of the whole. */
const ROUNDING = 1e-3;
/** A sample that is still to come lies this many deviations out. */
const UNDRAWN = 4;

/** Where the control jumps by J, steps converge only once the Péclet number J²h/σ² is below this. */
const MOST_PECLET = 2;

/** A walker with no roulette. */
export const killedWalkerOf = ({ context, fit }: Pick<Linearisation, 'context' | 'fit'>): Walker =>
  new Walker(new Linearisation({ ...context, fades: false }, fit), true);

interface KilledPath {
  correction: number;
  /** What a constant of 1 in ũ takes from that. Its mean is 1. */
  exposure: number;
  duration: number;
}

function killedPath(
  walker: Walker,
  start: Place,
  cells: number,
  random: Random,
  visit?: (x: Float64Array) => void,
): KilledPath {
  const x = start.x.slice();
  const lethal = Math.log(random.uniform());
  let [correction, exposure, integral, logWeight, isKilled] = [0, 0, 0, 0, false];
  const collect = (): void => {
    correction += (walker.integral - integral) * Math.exp(-walker.logWeight);
    exposure += walker.survival * (logWeight - walker.logWeight);
    ({ integral, logWeight } = walker);
  };
  walker.draw(legOf(walker.linearisation.context, start, cells), random);
  walker.walk(x, () => {
    collect();
    visit?.(x);
    if (logWeight >= lethal) return;
    exposure += 1 - walker.survival;
    [isKilled, walker.survival] = [true, 0];
  });
  if (!isKilled) {
    walker.integral = walker.correctionAtEnd(x);
    collect();
    exposure += walker.linearisation.hasMismatch ? 1 : 1 - walker.survival;
  }
  return { correction, exposure, duration: walker.t - start.t };
}

const gapOf = ({ rate }: VarianceBound, offset: number): number =>
  (MARGIN * Math.abs(rate) * offset ** 2) / 2;

/** One sample of the bound on what the fit's policy loses. */
export function varianceGapFrom(
  bound: VarianceBound,
  walker: Walker,
  start: Place,
  cells: number,
  random: Random,
): number {
  const { correction, exposure } = killedPath(walker, start, cells, random);
  return gapOf(bound, correction - bound.centre * exposure);
}

export const undrawnVarianceGapOf = (bound: VarianceBound): number => gapOf(bound, UNDRAWN * bound.deviation);

/** The largest mean curvature of −f relative to the noise, on secants in which σᵀDu changes by `slope`. Null if it has both signs. */
function meanRateOf(
  linearisation: Linearisation,
  nodes: Place[],
  slope: number,
  random: Random,
): number | null {
  const { d, gradient } = linearisation.context.layout;
  const noises = nodes.map((node) => {
    linearisation.load(node, node.x);
    return covarianceMatrix(
      linearisation.covariance.factor(),
      listOf(d, () => 1),
    );
  });
  const noise = noises[0].map((_, k) => sum(noises.map((own) => own[k])) / nodes.length);
  const lengths = listOf(d, (i) => Math.sqrt(noise[i * (d + 1)]));
  const isEven = (i: number): boolean =>
    lengths[i] > 0 && noises.every((own) => own[i * (d + 1)] > EVENNESS * lengths[i] ** 2);
  const curvature = new Float64Array(d * d);
  const units = lengths.map((length, i) => length || linearisation.fit.spread[i]);
  const sizes = new Float64Array(d);
  for (const node of nodes)
    driverCurvatureAt(linearisation, node, units, random, slope / Math.sqrt(gradient.length)).forEach(
      (entry, k) => {
        const [i, j] = [gradient[Math.floor(k / gradient.length)], gradient[k % gradient.length]];
        curvature[i * d + j] -= entry / nodes.length;
        if (i === j) sizes[i] += Math.abs(entry) / nodes.length;
      },
    );
  const trace = sum(listOf(d, (i) => curvature[i * (d + 1)]));
  if (!(Math.abs(trace) > (1 - ROUNDING) * sum(sizes))) return null;
  if (!range(d).every((i) => sizes[i] < ROUNDING * Math.abs(trace) || isEven(i))) return null;
  const correlation = noise.map((entry, k) => entry / (units[Math.floor(k / d)] * units[k % d]));
  const rate = largestRatioOf(
    curvature.map((entry) => Math.sign(trace) * entry),
    correlation,
    d,
  );
  return rate < OFF_NOISE * Math.abs(trace) ? Math.sign(trace) * rate : null;
}

/** Null unless paths fade, f is linear in u and concave or convex in Du, and its control acts through the noise. */
export function varianceBoundOf({ walker: usual, paths, cells, random }: Pilot): VarianceBound | null {
  const { linearisation } = usual;
  const { model, layout, starts, drawStart, fades } = linearisation.context;
  const hasOtherRemainders =
    model.exercise || model.equation || model.jumps.length > 0 || model.walls.some(({ robin }) => robin);
  if (!fades || layout.fan !== 2 || hasOtherRemainders || starts.length > 1 || drawStart) return null;
  if (!paths.every(({ growths, node }) => growths[1] <= 0 && isLinearInValueAt(linearisation, node)))
    return null;
  const walker = killedWalkerOf(linearisation);
  const start = placeAt(starts[0]);
  const nodes: Place[] = [];
  const { drift, diffusion } = walker.linearisation.operator;
  const before = drift.slice();
  // The first two moments of the Péclet number, whose ratio is its size where the drift does jump.
  let [first, second] = [0, 0];
  const keep = (x: Float64Array): void => {
    nodes.push({ t: walker.t, x: x.slice() });
    for (let i = 0; walker.node > 0 && i < x.length; i++) {
      const peclet =
        diffusion[i] > 0 ? ((drift[i] - before[i]) ** 2 * walker.stepLength) / (2 * diffusion[i]) : 0;
      first += peclet;
      second += peclet * peclet;
    }
    before.set(drift);
  };
  const killed = range(PILOT_PATHS).flatMap(() =>
    attempt(() => [killedPath(walker, start, cells, random, keep)], []),
  );
  const [corrections, exposures, durations] = (['correction', 'exposure', 'duration'] as const).map((key) =>
    killed.map((path) => path[key]),
  );
  const centre = dot(corrections, exposures) / dot(exposures, exposures);
  const [, deviation] = meanAndSpread(corrections.map((own, n) => own - centre * exposures[n]));
  const slope = deviation / Math.sqrt(sum(durations) / killed.length);
  const rate =
    slope > 0 ? attempt(() => meanRateOf(linearisation, spaced(nodes, NODES), slope, random), null) : null;
  const resolving = Math.min(Math.ceil(cells * Math.max(1, second / first / MOST_PECLET || 1)), MOST_CELLS);
  return rate ? { rate, centre, deviation, cells: resolving } : null;
}
