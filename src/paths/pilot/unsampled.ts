import { mean, spaced, sum } from '../../core/arrays.js';
import { attempt, finiteOnly, rangeOf } from '../../core/calling/guarded-calls.js';
import { DATA_STEP } from '../approximation/approximation.js';
import type { Linearisation } from '../equation/linearisation.js';
import { varianceBoundOf, type VarianceBound } from './control/variance-bound.js';
import { readingOf, upperOf, type Pilot, type PilotPath, type Visit } from './ensemble.js';
import { hiddenCorrection } from './tails/hidden-weight.js';
import { heatedOutlierOf, survivorsOutlier } from './tails/outliers.js';
import { entropicBoundOf, type EntropicBound } from './control/entropic-bound.js';

/** The error terms that depend on the kind of fit. */
export interface UnsampledTerms {
  /** What no number of paths removes, and the size of an outlier that no far point shows. */
  bias: number;
  outlier: number;
  /** The root of the number of independent directions or times in which the fit is off, if that is known. */
  breadth?: number;
  /** Set if the remainder is better bounded by one of these than sampled. */
  entropic?: EntropicBound | null;
  variance?: VarianceBound | null;
}

/** Paths whose ln W differ by less than this show a constant c. */
const WEIGHT_NOISE = 1e-3;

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

/** A path with no end forgets many times over where it was, and the fit's errors in those stretches are as good as independent. */
function breadthInTime(paths: PilotPath[]): number {
  const deviationOf = (figure: (stretches: Float64Array) => number): number =>
    readingOf(paths, ({ stretches }) => figure(stretches)).error;
  return sum(paths[0].stretches.map((_, k) => deviationOf((own) => own[k]))) / deviationOf(sum) || 0;
}

/** Those of a fit that is made on paths, and so knows nothing of where they seldom go. */
export function meshFreeTerms(pilot: Pilot): UnsampledTerms {
  const { walker, cells, random, paths } = pilot;
  const { linearisation } = walker;
  const { horizon, fades, model } = linearisation.context;
  const nodes = paths.map(({ node }) => node);
  const weightsVary = horizon * rangeOf(paths.flatMap(({ growths }) => growths)) > WEIGHT_NOISE;
  const survival = mean(paths.map((path) => path.survival));
  const entropic = entropicBoundOf(pilot);
  const heatedOutlier = heatedOutlierOf(pilot);
  return {
    bias:
      differenceBias(linearisation, nodes) +
      (weightsVary ? hiddenCorrection(walker, cells, random) : 0) +
      upperOf(readingOf(paths, ({ atNoiseJumps }) => atNoiseJumps)),
    outlier: heatedOutlier(0) + (fades ? 0 : survivorsOutlier(walker, nodes, survival, cells, random)),
    variance: varianceBoundOf(pilot),
    breadth: model.endless ? breadthInTime(paths) : 0,
    entropic: entropic && { ...entropic, farOutlier: heatedOutlier(entropic.rates[0]) },
  };
}
