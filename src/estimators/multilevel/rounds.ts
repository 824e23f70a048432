import { clamp, indexOfLargest, range, sum } from '../../core/arrays.js';
import { blockWork, SECOND } from '../estimator.js';
import { workspaceMB } from './cost.js';
import { biasesOf, errorOf, type Bias } from './error-bound.js';
import { TRUSTED_COUNT, type Ladder, type Reading } from './ladder.js';
import type { TermIndex } from './scheme.js';

/** Samples to draw of one term. */
export interface Order extends TermIndex {
  count: number;
}

/** Each round adds this share of the work done, which bounds the overshoot of a tolerance. */
const GROWTH = 0.3;
const SHORTEST_ROUND = 0.0003 * SECOND;
const LONGEST_ROUND = 20_000 * SECOND;
/** The share of the work that every term gets, so that a variance first seen as small is looked at again. */
const LEAST_SHARE = 0.015;
/** The least depth that shows a rate of decay. */
export const FIRST_DEPTH = 3;
const MOST_LEVELS = 30;
const MOST_REFINEMENTS = 18;

export const workOf = (ladder: Ladder, orders: Order[]): number =>
  sum(orders.map((order) => order.count * ladder.cost(order)));

function opening(ladder: Ladder, level: number, refinement: number): Order {
  if (ladder.blueprint.isExact(level)) return { level, refinement, count: 2 };
  const perSecond = (SECOND * ladder.job.starts.length) / ladder.cost({ level, refinement });
  const least = level === 0 ? 64 : clamp(0.05 * perSecond, 10, TRUSTED_COUNT);
  return { level, refinement, count: Math.round(clamp(0.0003 * perSecond, least, level === 0 ? 1024 : 64)) };
}

export function fitsInMemory(ladder: Ladder, level: number): boolean {
  return workspaceMB(ladder.blueprint, level) <= ladder.job.settings.maxMemoryMB;
}

/** The first levels, and a refinement of the two largest that need one. */
export function firstRound(ladder: Ladder): Order[] {
  const { depth, samples } = (ladder.state.target === 'value' && ladder.job.settings.multilevel) || {};
  const levels = range((depth ?? FIRST_DEPTH) + 1);
  const refined = levels
    .filter((level) => ladder.blueprint.hasStepBias(level))
    .slice(0, samples ? undefined : 2);
  const orders = [
    ...levels.map((level) => opening(ladder, level, 0)),
    ...refined.map((level) => opening(ladder, level, 1)),
  ];
  if (!samples) return orders;
  return orders.map((order) => ({
    ...order,
    count: Math.max(2, Math.ceil(samples[order.level] / 4 ** order.refinement)),
  }));
}

/** The part of a bias that stands out from the noise of the term that measures it. */
function evident({ summaries }: Reading, { level, refinement, factor }: Bias): number {
  const term = summaries[level][refinement];
  return factor * Math.max(0, Math.abs(term.mean) - errorOf(term));
}

/** √(variance × cost) of each term, counting its noise again where it also bounds a bias. */
function efforts(ladder: Ladder, reading: Reading): (TermIndex & { effort: number })[] {
  const biases = biasesOf(reading);
  return reading.summaries.flatMap((terms, level) =>
    terms.map((term, refinement) => {
      const factor = sum(
        biases.map((bias) => (bias.level === level && bias.refinement === refinement ? bias.factor : 0)),
      );
      const weight = term.variance > 0 ? 1 + (factor * reading.standardError) / errorOf(term) : 1;
      return {
        level,
        refinement,
        effort: Math.sqrt(weight * term.variance * ladder.cost({ level, refinement })),
      };
    }),
  );
}

/** The half-width to expect after `work`, spent well. Bias counts for less, since more levels can remove it. */
export function projectedError(ladder: Ladder, reading: Reading, work: number): number {
  if (reading.halfWidth === Infinity) return Infinity;
  const biases = biasesOf(reading);
  const effort = (index: TermIndex): number =>
    Math.sqrt(reading.summaries[index.level][index.refinement].variance * ladder.cost(index));
  const noise =
    sum(
      reading.summaries.flatMap((terms, level) =>
        terms.map((_, refinement) => effort({ level, refinement })),
      ),
    ) + sum(biases.map((bias) => bias.factor * effort(bias)));
  return (
    (2 * noise) / Math.sqrt(work) + 0.4 * sum(biases.map((bias) => evident(reading, bias))) + ladder.floor
  );
}

/** New terms: a deeper level or a finer step, wherever a bias has come to matter beside the noise. */
function extensions(ladder: Ladder, reading: Reading): Order[] {
  const { settings } = ladder.job;
  const { summaries, truncation, standardError } = reading;
  const work = Math.max(ladder.work, SHORTEST_ROUND);
  const isWorthwhile = (order: Order, bias: number): boolean => {
    const cost = workOf(ladder, [order]);
    if (
      bias <= 0.25 * Math.max(standardError, ladder.floor) ||
      cost > work * (bias > standardError ? 1.5 : 0.4)
    )
      return false;
    // The new term is about as noisy as the last. It must not add more error than it removes.
    const last = order.refinement > 0 ? summaries[order.level].at(-1)! : summaries.at(-1)![0];
    const ratio = order.refinement > 0 ? 0.3 : Math.min(1, reading.decay ** 2) || 1;
    return Math.sqrt((ratio * last.variance * ladder.cost(order)) / Math.max(cost, work)) < bias;
  };
  const orders: Order[] = [];
  const level = summaries.length;
  if (settings.multilevel?.depth === undefined && level <= MOST_LEVELS && fitsInMemory(ladder, level)) {
    const deeper = opening(ladder, level, 0);
    // Where one sample is all that makes the last level large, more of that level tells more than a deeper one.
    const unbounded = summaries.at(-1)![0].concentration < 0.5 ? Infinity : 0;
    if (isWorthwhile(deeper, truncation ? evident(reading, truncation) : unbounded)) orders.push(deeper);
  }
  if (!truncation) return orders;
  const mostRefinements = settings.eulerSteps || settings.multilevel?.stencilStep ? 1 : MOST_REFINEMENTS;
  for (const bias of reading.stepBiases) {
    const finer = opening(ladder, bias.level, summaries[bias.level].length);
    const share = evident(reading, bias) * Math.sqrt(reading.stepBiases.length);
    if (finer.refinement <= mostRefinements && isWorthwhile(finer, share)) orders.push(finer);
  }
  return orders;
}

/** The next samples for a ladder, chosen for the point that `reading` describes. */
export function nextRound(ladder: Ladder, reading: Reading): Order[] {
  const budget = clamp(GROWTH * ladder.work, SHORTEST_ROUND, LONGEST_ROUND);
  const added = extensions(ladder, reading);
  const terms = efforts(ladder, reading).filter(({ level }) => !ladder.blueprint.isExact(level));
  const total = sum(terms.map((term) => term.effort));
  // Work in proportion to effort gives the least variance: N ∝ √(variance/cost).
  const shortfalls = terms.map((term) => {
    const share = LEAST_SHARE + (total > 0 ? term.effort / total : 1);
    const spent = reading.summaries[term.level][term.refinement].count * ladder.cost(term);
    return Math.max(
      0,
      Math.max(share * (ladder.work + budget), 2 * TRUSTED_COUNT * ladder.cost(term)) - spent,
    );
  });
  const scale = Math.max(budget - workOf(ladder, added), budget / 4) / sum(shortfalls);
  const neediest = indexOfLargest(shortfalls);
  const more = terms.map(({ level, refinement }, n) => {
    const count = Math.round((scale * shortfalls[n]) / ladder.cost({ level, refinement }));
    return { level, refinement, count: n === neediest ? Math.max(1, count) : count };
  });
  return [...more.filter((order) => order.count > 0), ...added];
}

/** Cuts a round into blocks. Terms are interleaved and new ones come last, so that any first part is of use. */
export function cutIntoBlocks(ladder: Ladder, orders: Order[]): Order[] {
  // Sending and merging a block's sums must stay a small part of its work, however wide they are.
  const size = Math.max(
    blockWork(workOf(ladder, orders), 64),
    600 * ladder.blueprint.root.width * ladder.job.starts.length,
  );
  const placed = orders.flatMap((order) => {
    const { level, refinement, count } = order;
    const isNew = !ladder.state.terms[level]?.[refinement];
    const parts = Math.min(count, Math.ceil(workOf(ladder, [order]) / size));
    return range(parts).map((part) => ({
      position: isNew ? 1 : part / parts,
      block: { level, refinement, count: Math.floor(count / parts) + (part < count % parts ? 1 : 0) },
    }));
  });
  return placed.sort((a, b) => a.position - b.position).map(({ block }) => block);
}
