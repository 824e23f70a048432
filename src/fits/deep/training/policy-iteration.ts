import { clamp, mean, quantile, spaced, sum } from '../../../core/arrays.js';
import type { Random } from '../../../core/sampling/random.js';
import { pack } from '../../../numerics/packing.js';
import type { Memory } from '../../../numerics/workspace.js';
import { contextFor, type Context } from '../../../paths/approximation/context.js';
import { shapeOf } from '../../../paths/equation/cost.js';
import { Linearisation } from '../../../paths/equation/linearisation.js';
import { stiffnessOf } from '../../../paths/walking/stiffness.js';
import { Walker } from '../../../paths/walking/walker.js';
import { descentWork, trainingNodeWork } from '../cost.js';
import { architectureOf, type DeepFit } from '../form.js';
import { Parts, partsOf, readingFrom } from '../parts.js';
import { Adjoint, POINTS_A_NODE } from './backward/adjoint.js';
import { Exploration } from './exploration.js';
import { activeWhitening, geometryOf, withSpreads, type Geometry } from './geometry.js';
import { LocalTerms } from './backward/local-terms.js';
import { BATCH, Regression } from './regression.js';
import { Rollouts, type PathNode, type Rollout } from './rollout.js';
import { widened } from './widening.js';
import { DivergenceGuard } from './guard.js';
import { finiteOnly } from '../../../core/calling/guarded-calls.js';
import { regimeOf, type Regime } from './regime.js';

// Approximate policy iteration. Each iteration follows the fit's own process (`exploration.ts`, `rollout.ts`), carries its defect
// correction and the gradient of that back along the paths (`backward/`), and moves the network towards the
// corrected values (`regression.ts`). `first-fit.ts` is where it starts, and `geometry.ts` whitens its inputs.

/** The nodes of one iteration, and its steps of the optimiser. */
export const ITERATION = { nodes: 1500, steps: 40 };
/** The geometry is read from about this many nodes. */
const PILOT_NODES = 1500;
/**
 * A path has at least this many steps over the horizon, each at most this many relaxations long. With conditions, which act within a
 * step, noise and drift also move it no further than these numbers of spreads.
 */
const STEP = { least: 36, relaxations: 0.17, noise: 0.25, drift: 0.4 };
/** The correction's value is clipped at this many units. */
const MOST_CHANGE = 3;
/** An iteration takes this part of Newton's step in the level, whose divisor counts as at least `least`. */
const LEVEL = { part: 0.3, least: 0.05 };
/** Quadratics may leave only rounding. */
const LEAST_ROUTED_SIZE = 1e-9;
/** A fresh optimiser takes this many steps to reach its rate. */
const WARM_UP = 40;
/** The usual size of the correction's gradient is at first this quantile. */
const USUAL_SHARE = 0.7;
/** The unit of a network is this many times that size, which keeps its weights small. */
const UNIT = 4;

/** Some iterations of a stage. */
export interface Iterations {
  fit: DeepFit;
  width: number;
  /** The learning rate of each iteration. */
  rates: number[];
  /** That of the closed loop, if trajectory optimisation has found it. */
  stiffness: number;
  /** Whether g is smooth. */
  smooth: boolean;
  /** The steps of its paths are divided by this. */
  refinement: number;
}

/** Rollouts of about this many nodes together, and no more than a batch has room for. */
function rolloutsOf(exploration: Exploration, nodes: number, step: number, explores: boolean): Rollout[] {
  const rollouts: Rollout[] = [];
  for (let count = 0; count < nodes && POINTS_A_NODE * (rollouts.length + 1) <= BATCH;) {
    rollouts.push(exploration.next(step, explores));
    count += rollouts.at(-1)!.nodes.length;
  }
  return rollouts;
}

const stepNodesOf = (rollouts: Rollout[]): PathNode[] => rollouts.flatMap(({ nodes }) => nodes.slice(0, -1));

/** Where a fit's paths go, the step for them, and some of their nodes. */
export function survey(
  context: Context,
  fit: DeepFit,
  known: number,
  random: Random,
): { geometry: Geometry; step: number; places: PathNode[]; correction: number } {
  const walker = new Walker(new Linearisation(contextFor(context, fit), fit));
  const parts = partsOf(fit, context.allocate);
  const stiffness = known || stiffnessOf(walker.linearisation);
  const exploration = new Exploration(new Rollouts(walker, parts, random), null, false, random);
  const step = Math.min(context.horizon / STEP.least, STEP.relaxations / stiffness);
  const rollouts = rolloutsOf(exploration, Math.max(PILOT_NODES, (4 * context.horizon) / step), step, false);
  const nodes = stepNodesOf(rollouts);
  const corrections = finiteOnly(rollouts.map((own) => Math.abs(own.nodes.at(-1)?.integral ?? NaN)));
  const geometry = geometryOf(fit, parts, spaced(nodes, PILOT_NODES));
  const resolving = Math.min(STEP.noise ** 2 / geometry.diffusivity, STEP.drift / geometry.speed);
  return {
    geometry,
    step: Math.min(step, walker.conditions.length > 0 ? resolving : Infinity),
    places: spaced(nodes, 4),
    correction: quantile([0, ...corrections], 0.9),
  };
}

/**
 * Moves the level by a part of Newton's step, which a path that was cut short cannot show by itself, and gives the network the rest.
 * No value is changed by more than `most` beyond the usual change.
 */
function offerRows(
  nodes: PathNode[],
  onWalls: PathNode[],
  regression: Regression,
  { levels }: Parts,
  { learnsLevel }: Regime,
  most: number,
): void {
  const middle = quantile(
    spaced(nodes, 64).map(({ correction }) => correction),
    0.5,
  );
  const corrections = nodes.map(({ correction }) => clamp(correction, middle - most, middle + most));
  const seen = nodes.map(({ unseenLevel }) => 1 - clamp(unseenLevel, 0, 1));
  const shift =
    LEVEL.part * mean(corrections) * (1 / Math.max(LEVEL.least, mean(seen)) - Number(learnsLevel));
  for (const node of onWalls) regression.add(node, node.correction - shift);
  nodes.forEach((node, n) => regression.add(node, corrections[n] - shift * seen[n]));
  for (let k = 0; k < levels.length; k++) levels[k] += shift;
}

/** Runs the iterations, on a heap from `allocate`. */
export function iteratePolicy(
  context: Context,
  { fit: given, width, rates, stiffness, smooth, refinement }: Iterations,
  allocate: (length: number) => Memory,
  random: Random,
): { fit: DeepFit; error: number; damping: number; work: number } {
  const { geometry, step, places } = survey(context, given, stiffness, random);
  const stored = widened(withSpreads(given, geometry), width, geometry.whitening, random);
  const parts = new Parts(stored, undefined, BATCH, Regression.floatsFor(architectureOf(stored)), allocate);
  const fit = readingFrom(parts, stored);
  const walker = new Walker(new Linearisation(contextFor(context, fit), fit));
  const rollouts = new Rollouts(walker, parts, random);
  rollouts.spreads = geometry.spreads;
  const exploration = new Exploration(rollouts, context.optima, fit.quadratics !== null, random);
  const spread = Float64Array.from(fit.spread);
  const lengths = spread.map(
    (entry, i) => entry * (fit.proportional ? Math.abs(fit.frame.centre[i]) || 1 : 1),
  );
  const hasConditions = walker.conditions.length > 0;
  const regime = regimeOf(context.model, smooth);
  const adjoint = new Adjoint(
    rollouts,
    parts,
    () => new LocalTerms(walker, places, lengths, smooth, random),
    spread,
    regime.forgetting,
  );
  const regression = new Regression(parts, geometry, regime);
  const leastSize = fit.frame.size * (fit.quadratics ? LEAST_ROUTED_SIZE : regime.leastSize);
  const guard = new DivergenceGuard(parts, leastSize);
  let [steps, allSteps, nodeCount] = [0, 0, 0];
  for (const rate of rates) {
    rollouts.release();
    const paths = rolloutsOf(exploration, ITERATION.nodes, step / refinement, true);
    const nodes = adjoint.run(paths);
    nodeCount += sum(paths.map((path) => path.nodes.length));
    if (nodes.length === 0) continue;
    const sizes = nodes.map((node) =>
      Math.hypot(adjoint.sizeOf(node), regime.learnsLevel ? node.correction : 0),
    );
    // The first paths only show the scales, and the directions that new units should read.
    const isFirst = adjoint.limit === Infinity;
    const isSound = !isFirst && guard.accepts(mean(sizes));
    const usual = Math.max(leastSize, isFirst ? quantile(sizes, USUAL_SHARE) : guard.usual);
    adjoint.limit = regime.outlier * usual;
    parts.unit ||= Math.min(
      (UNIT * usual) / Math.sqrt(spread.length),
      fit.quadratics ? Infinity : UNIT * leastSize,
    );
    if (isFirst) {
      const whitening = activeWhitening(
        geometry,
        parts,
        nodes.filter((_, n) => sizes[n] <= adjoint.limit),
      );
      regression.whitenBy(whitening);
      parts.setWeights(widened(given, width, whitening, random).weights);
    }
    if (!isSound) {
      regression.forget();
      steps = 0;
      continue;
    }
    offerRows(nodes, rollouts.onWalls, regression, parts, regime, MOST_CHANGE * Math.max(usual, parts.unit));
    for (let n = 0; n < ITERATION.steps; n++)
      regression.descend(guard.damping * rate * Math.min(1, ++steps / WARM_UP), random);
    allSteps += ITERATION.steps;
  }
  const weights = {
    width: stored.weights.width,
    unit: parts.unit,
    levels: Array.from(parts.levels),
    packed: pack(parts.perceptron!.allWeights),
  };
  return {
    fit: { ...stored, weights },
    error: parts.perceptron!.allWeights.every(Number.isFinite) ? guard.usual : NaN,
    damping: guard.damping,
    work:
      nodeCount * trainingNodeWork(shapeOf(context), stored, hasConditions) +
      allSteps * descentWork(stored, BATCH),
  };
}
