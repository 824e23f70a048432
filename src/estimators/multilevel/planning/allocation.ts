import { clamp, indexOfLargest, range, sum } from '../../../core/arrays.js';
import { SECOND } from '../../../core/work.js';
import { reachOf, TWO_SIDED } from '../../../error/budget.js';
import { POOLED } from '../../../error/sequence.js';
import { blockWork } from '../../estimator.js';
import { HEAVY_TAILS } from '../error/convergence.js';
import { biasesOf } from '../error/error-bound.js';
import { TRUSTED_COUNT, type Hierarchy, type Statistics } from '../error/hierarchy.js';
import { ONE_OUTLIER } from '../error/noise.js';
import { CLEAR } from '../error/sources/step-bias.js';
import { allowanceOf, errorOf, lowerMean, summed, upperMean, type Bias } from '../error/sources/terms.js';
import { workspaceMB } from '../sampling/cost.js';
import { DUAL_GAP, type TermIndex } from '../scheme.js';
import { pathsFor } from '../../../paths/walking/path-grid.js';

/** Samples to draw of one term. */
export interface SampleRequest extends TermIndex {
  count: number;
}

/** Each round adds this share of the work done, which bounds the overshoot of a tolerance. */
const GROWTH = 0.3;
const SHORTEST_ROUND = 0.0003 * SECOND;
const LONGEST_ROUND = 20_000 * SECOND;
/** The share of the work that every term gets, so that a variance first seen as small is looked at again. */
const LEAST_SHARE = 0.015;
const MOST_LEVELS = 30;
/** A path of the linearised process is stored, which sets the lower limit. */
const MOST_REFINEMENTS = { plain: 18, linearised: 9 };

/** The least depth that can bound the rest: by a rate of decay, or for a learned fit by the size of its remainder. */
export const firstDepthOf = ({ design }: Hierarchy): number =>
  design.isShallow ? 0 : design.multiplies ? 1 : design.linearised ? 2 : 3;

export const workOf = (hierarchy: Hierarchy, requests: SampleRequest[]): number =>
  sum(requests.map((request) => request.count * hierarchy.cost(request)));

/**
 * A new term gets the samples that fit in `work`, within these counts. Level 0 is cheap, and rare events show there. A
 * learned fit may meet the tolerance with its first paths, so those must be enough to show their skew.
 */
const OPENING = {
  terminal: { least: 64, most: 1024, work: SHORTEST_ROUND },
  deeper: { least: 10, most: 64, work: SHORTEST_ROUND },
  paths: { least: 192, most: 1024, work: 0.015 * SECOND },
  finerPaths: { least: 32, most: 256, work: 0.008 * SECOND },
  products: 48,
  dualGap: 64,
  nested: TRUSTED_COUNT,
};
/** A deeper term opens with a trusted count if that takes no longer than this. */
const TRUSTED_OPENING = 0.05 * SECOND;

function opening(hierarchy: Hierarchy, level: number, refinement: number): SampleRequest {
  if (hierarchy.design.isExact(level)) return { level, refinement, count: 2 };
  if (hierarchy.design.onDates) return { level, refinement, count: OPENING.nested };
  if (level === DUAL_GAP)
    return { level, refinement, count: hierarchy.design.entropic ? OPENING.paths.least : OPENING.dualGap };
  if (level > 0 && hierarchy.design.multiplies) return { level, refinement, count: OPENING.products };
  const samplesIn = (work: number): number =>
    (work * hierarchy.job.starts.length) / hierarchy.cost({ level, refinement });
  const kind =
    level > 0
      ? 'deeper'
      : !hierarchy.design.linearised
        ? 'terminal'
        : refinement === 0
          ? 'paths'
          : 'finerPaths';
  const { least, most, work } = OPENING[kind];
  const fewest = Math.max(
    kind === 'paths' ? pathsFor(least, hierarchy.state.scheme.eulerSteps) : least,
    Math.min(samplesIn(TRUSTED_OPENING), TRUSTED_COUNT),
  );
  return { level, refinement, count: Math.round(clamp(samplesIn(work), fewest, most)) };
}

export function fitsInMemory(hierarchy: Hierarchy, level: number): boolean {
  return workspaceMB(hierarchy.design, level) <= hierarchy.job.settings.maxMemoryMB;
}

/** The first levels, and a refinement of the two largest that need one. */
export function firstRound(hierarchy: Hierarchy): SampleRequest[] {
  const { depth, samples } = (hierarchy.state.target === 'value' && hierarchy.job.settings.multilevel) || {};
  const levels = range((depth ?? firstDepthOf(hierarchy)) + 1);
  const refined = levels
    .filter((level) => hierarchy.design.hasStepBias(level))
    .slice(0, samples ? undefined : 2);
  const requests = [
    ...levels.map((level) => opening(hierarchy, level, 0)),
    ...refined.map((level) => opening(hierarchy, level, 1)),
    ...(hierarchy.hasDualBound ? [opening(hierarchy, DUAL_GAP, 0)] : []),
    // The order of a time step takes two refinements to measure.
    ...refined
      .slice(0, hierarchy.design.stepKind === 'time' && !hierarchy.job.settings.eulerSteps ? 1 : 0)
      .map((level) => opening(hierarchy, level, 2)),
  ];
  if (!samples) return requests;
  return requests.map((request) => ({
    ...request,
    count: Math.max(2, Math.ceil(samples[Math.max(0, request.level)] / 4 ** request.refinement)),
  }));
}

/** The part of a bias that widens the interval, and stands out from the noise of the term that measures it. */
function evident({ summaries }: Statistics, bias: Bias): number {
  const { side } = allowanceOf('', summaries, bias);
  return reachOf(side) * bias.factor * lowerMean(summaries[bias.level][bias.refinement]);
}

/** Where a term bounds a bias, its noise enters the budget as the error of that bound, and about as much again through its size. */
const BOUND_NOISE = 3;

/** √(variance × cost) of each term. Its noise counts if it is in the sum, and again where it bounds a bias. */
function efforts(hierarchy: Hierarchy, statistics: Statistics): (TermIndex & { effort: number })[] {
  const biases = biasesOf(statistics);
  const isLarge = ({ level, refinement, factor }: Bias): boolean =>
    hierarchy.design.stepKind === 'time' &&
    refinement > 0 &&
    factor * upperMean(statistics.summaries[level][refinement]) > statistics.standardError;
  return statistics.summaries.flatMap((terms, level) =>
    terms.map((term, refinement) => {
      const index = hierarchy.indexOf(level, refinement);
      const bears = (bias: Bias): boolean =>
        bias.level === level &&
        (bias.refinement === refinement ||
          // A large bound tightens once the ratio is known, and once the next refinement stands clear too.
          (refinement > 0 &&
            refinement <= bias.refinement + 1 &&
            refinement > bias.refinement - POOLED &&
            isLarge(bias)));
      const squares = sum(biases.filter(bears).map(({ factor }) => factor ** 2));
      const weight = (term.evidence ? 0 : 1) + BOUND_NOISE * squares;
      return { ...index, effort: Math.sqrt(weight * term.variance * hierarchy.cost(index)) };
    }),
  );
}

/** The sum of √(variance × cost) over the terms of a level that are in the sum. */
const levelEffort = (hierarchy: Hierarchy, { summaries }: Statistics, level: number): number =>
  sum(
    summaries[level].map((term, k) =>
      term.evidence ? 0 : Math.sqrt(term.variance * hierarchy.cost(hierarchy.indexOf(level, k))),
    ),
  );

/** In a projection, bias counts for this part of itself, since more levels can remove it. */
const REMOVABLE_BIAS = 0.4;

/** The half-width to expect after `work`, spent well. */
export function projectedError(hierarchy: Hierarchy, statistics: Statistics, work: number): number {
  if (statistics.halfWidth === Infinity) return Infinity;
  const biases = biasesOf(statistics);
  const noise = sum(efforts(hierarchy, statistics).map(({ effort }) => effort));
  return (
    (TWO_SIDED * noise) / Math.sqrt(work) +
    REMOVABLE_BIAS * sum(biases.map((bias) => evident(statistics, bias))) +
    statistics.floor
  );
}

/** A bias below this part of the noise widens the interval by less than a new term would. */
const NEGLIGIBLE_BIAS = 0.25;
/** The most that a new term may cost, over the work so far: more if the bias that it removes exceeds the noise. */
const EXTENSION_COST = { dominant: 1.5, minor: 0.4 };
/** A refinement's variance over that of the one before: between the ¼ and ½ of strong orders 1 and ½. */
const REFINEMENT_VARIANCE = 0.3;

/** A refinement is added once the bias, in standard errors, is `factor` times the share that it adds to the noise, or `most`. */
const BIAS_PER_NOISE = { factor: 6, most: 2.5 };
/** No refinement is added further than this beyond the one that the bound rests on. */
const FURTHEST_ANCHOR = 4;
/** A level starts afresh on finer steps where that divides its noise, for equal work, by this. */
const REBASE_GAIN = 1.35;

/**
 * Where coarse and fine paths soon part, as at a boundary or a jump, a refinement is as noisy as the level itself. Then it is
 * cheaper to sample the level on finer steps, and keep those refinements as evidence of the bias.
 */
function rebasing(hierarchy: Hierarchy, statistics: Statistics, level: number): SampleRequest[] {
  const terms = statistics.summaries[level];
  const { state, job, design } = hierarchy;
  if (
    design.stepKind !== 'time' ||
    state.target !== 'value' ||
    design.ownBounds ||
    job.settings.eulerSteps ||
    terms[0].kurtosisPerSample > HEAVY_TAILS
  )
    return [];
  const now = levelEffort(hierarchy, statistics, level);
  const effortFrom = (base: number): number =>
    sum(
      terms.map(({ variance }, k) =>
        k === 0 || k > base
          ? Math.sqrt(variance * hierarchy.cost({ level, refinement: k, base: k ? 0 : base }))
          : 0,
      ),
    );
  const bases = range(terms.length).filter((base) => base > (state.terms[level][0].base ?? 0));
  const base = bases[indexOfLargest(bases.map((k) => -effortFrom(k)))];
  if (!base || !(REBASE_GAIN * effortFrom(base) < now)) return [];
  // It must begin as accurate as the terms that it replaces.
  const replaced = sum(summed(terms.slice(0, base + 1)).map((term) => errorOf(term) ** 2));
  const count = Math.ceil(Math.max(terms[0].variance / replaced, OPENING.terminal.least));
  return [{ level, refinement: 0, base, count }];
}

/** Level 2 mostly undoes the noise of level 1, so the two are of a size. This ratio is clearly more. */
const AMPLIFYING = 2;

/** Whether another level can help. A learned fit often needs more training instead. */
export function canDeepen({ state, design }: Hierarchy, { summaries, errors }: Statistics): boolean {
  const [truncation] = errors.truncation.biases;
  if (design.isShallow) return false;
  if (!state.learned) return true;
  if (truncation) return truncation.level > 1;
  const [[previous], [last]] = summaries.slice(-2);
  return state.scheme.driverSamples > 0 && last.size <= AMPLIFYING * previous.size;
}

/** The part of the half-width that neither samples nor further terms of this scheme remove. */
export function irreducibleErrorOf(hierarchy: Hierarchy, statistics: Statistics): number {
  const [truncation] = statistics.errors.truncation.biases;
  return (
    statistics.floor + (truncation && !canDeepen(hierarchy, statistics) ? evident(statistics, truncation) : 0)
  );
}

/** New terms: a deeper level or a finer step, wherever a bias has come to matter beside the noise. */
function extensions(hierarchy: Hierarchy, statistics: Statistics): SampleRequest[] {
  const { settings } = hierarchy.job;
  const { summaries, errors, standardError } = statistics;
  const [truncation] = errors.truncation.biases;
  const work = Math.max(hierarchy.work, SHORTEST_ROUND);
  const isWorthwhile = (request: SampleRequest, bias: number): boolean => {
    const cost = workOf(hierarchy, [request]);
    if (
      bias <= NEGLIGIBLE_BIAS * Math.max(standardError, statistics.floor) ||
      cost > work * (bias > standardError ? EXTENSION_COST.dominant : EXTENSION_COST.minor)
    )
      return false;
    // The new term is about as noisy as the last. It must not add more error than it removes.
    const last = request.refinement > 0 ? summaries[request.level].at(-1)! : summaries.at(-1)![0];
    const ratio = request.refinement > 0 ? REFINEMENT_VARIANCE : Math.min(1, statistics.decay ** 2) || 1;
    return Math.sqrt((ratio * last.variance * hierarchy.cost(request)) / Math.max(cost, work)) < bias;
  };
  const requests: SampleRequest[] = [];
  const level = summaries.length;
  if (
    settings.multilevel?.depth === undefined &&
    canDeepen(hierarchy, statistics) &&
    level <= MOST_LEVELS &&
    fitsInMemory(hierarchy, level)
  ) {
    const deeper = opening(hierarchy, level, 0);
    // Where one sample is all that makes the last level large, more of that level tells more than a deeper one.
    const unbounded = summaries.at(-1)![0].kurtosisPerSample < ONE_OUTLIER ? Infinity : 0;
    if (isWorthwhile(deeper, truncation ? evident(statistics, truncation) : unbounded)) requests.push(deeper);
  }
  if (errors.truncation.unbounded) return requests;
  const mostRefinements =
    settings.eulerSteps || settings.multilevel?.stencilStep
      ? 1
      : MOST_REFINEMENTS[hierarchy.design.linearised ? 'linearised' : 'plain'];
  const effort = sum(summaries.map((_, own) => levelEffort(hierarchy, statistics, own)));
  for (const bias of errors.steps.biases) {
    const finer = opening(hierarchy, bias.level, summaries[bias.level].length);
    const share = evident(statistics, bias) * Math.sqrt(errors.steps.biases.length);
    const { variance } = summaries[bias.level].at(-1)!;
    const added = Math.sqrt(REFINEMENT_VARIANCE * variance * hierarchy.cost(finer)) / effort || 0;
    const pays =
      finer.refinement === 1 ||
      share > Math.min(BIAS_PER_NOISE.most, BIAS_PER_NOISE.factor * added) * standardError;
    // Time steps double in cost, so noise alone must not lead to ever finer ones.
    const anchored =
      hierarchy.design.stepKind !== 'time' ||
      finer.refinement <= 2 ||
      (finer.refinement - bias.refinement <= FURTHEST_ANCHOR &&
        lowerMean(summaries[bias.level][bias.refinement], CLEAR / 2) > 0);
    if (finer.refinement <= mostRefinements && anchored && pays && isWorthwhile(finer, share))
      requests.push(finer);
  }
  return requests;
}

/** The next samples for a hierarchy, chosen for the point that `statistics` describes. */
export function nextRound(hierarchy: Hierarchy, statistics: Statistics): SampleRequest[] {
  const budget = clamp(GROWTH * hierarchy.work, SHORTEST_ROUND, LONGEST_ROUND);
  const rebased = statistics.summaries
    .slice(0, 2)
    .flatMap((_, level) => rebasing(hierarchy, statistics, level));
  if (rebased.length > 0) return rebased;
  const added = extensions(hierarchy, statistics);
  const terms = efforts(hierarchy, statistics).filter(({ level }) => !hierarchy.design.isExact(level));
  const gap = { level: DUAL_GAP, refinement: 0 };
  if (statistics.dualGap)
    terms.push({ ...gap, effort: 0.5 * Math.sqrt(statistics.dualGap.variance * hierarchy.cost(gap)) });
  const total = sum(terms.map((term) => term.effort));
  // The MLMC allocation, which gives the least variance: N ∝ √(variance/cost).
  const shortfalls = terms.map((term) => {
    const share = LEAST_SHARE + (total > 0 ? term.effort / total : 1);
    const spent = hierarchy.termAt(term)!.moments.count * hierarchy.cost(term);
    return Math.max(
      0,
      Math.max(share * (hierarchy.work + budget), 2 * TRUSTED_COUNT * hierarchy.cost(term)) - spent,
    );
  });
  const scale = Math.max(budget - workOf(hierarchy, added), budget / 4) / sum(shortfalls);
  const neediest = indexOfLargest(shortfalls);
  const more = terms.map(({ effort: _effort, ...index }, n) => {
    const count = Math.round((scale * shortfalls[n]) / hierarchy.cost(index));
    return { ...index, count: n === neediest ? Math.max(1, count) : count };
  });
  return [...more.filter((request) => request.count > 0), ...added];
}

/** Blocks in a round: enough to keep many threads even. */
const BLOCKS = 64;
/** The least work in a block for each entry of its sums, so that sending and merging them stays a small part. */
const WORK_PER_ENTRY = 600;

/** Cuts a round into blocks. Terms are interleaved and new ones come last, so that any first part is of use. */
export function cutIntoBlocks(hierarchy: Hierarchy, requests: SampleRequest[]): SampleRequest[] {
  const size = Math.max(
    blockWork(workOf(hierarchy, requests), BLOCKS),
    WORK_PER_ENTRY * hierarchy.design.root.width * hierarchy.job.starts.length,
  );
  const placed = requests.flatMap((request) => {
    const { count } = request;
    const isNew = !hierarchy.termAt(request);
    const parts = Math.min(count, Math.ceil(workOf(hierarchy, [request]) / size));
    return range(parts).map((part) => ({
      position: isNew ? 1 : part / parts,
      block: { ...request, count: Math.floor(count / parts) + (part < count % parts ? 1 : 0) },
    }));
  });
  return placed.sort((a, b) => a.position - b.position).map(({ block }) => block);
}
