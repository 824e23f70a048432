import { meanAndSpread, quantile, range, rootMeanSquare } from '../core/arrays.js';
import { attempt } from '../core/calling/guarded-calls.js';
import type { Allowance } from '../error/budget.js';
import { assumedRest } from '../error/sequence.js';
import type { PathSimulator } from './path-simulator.js';

// The steps of a simulation are halved until pilot paths, on the same draws, hardly change. What the last halving did bounds the bias.

/** The pairs of paths that choose the steps. */
const PILOT_PAIRS = 32;
/** Steps are fine enough once halving them moves the median path by this part of its `spread`, and the mean total by this part of its `noise`. */
const SETTLED = { spread: 0.03, noise: 0.5 };
/** Unless paths overflow, no halving takes all paths together beyond this many nodes. None takes one path beyond the other. */
const MOST_NODES = { together: 3e6, each: 2 ** 15 };
/** This share of the paths are taken again on half the steps, for the bias. */
const CHECKED_SHARE = 0.25;
/** The ratio by which the bias falls with the step: of first order, with a margin. */
const RATIO = 0.55;
/** Tells pilot paths from those that are returned. */
const PILOT = -1;

interface Pair {
  change: number;
  total: number;
  ends: Float64Array[];
}

/** One path on these steps, and on half as many. */
function pairOn(simulator: PathSimulator, keys: number[], times: number): Pair {
  const [coarse, fine] = [2, 1].map((merged) => {
    simulator.run(keys, times / merged, merged);
    return { total: simulator.payments.total, x: simulator.x.slice() };
  });
  return { change: fine.total - coarse.total, total: fine.total, ends: [coarse.x, fine.x] };
}

function hasSettled(pairs: Pair[], start: Float64Array, paths: number, isLinear: boolean): boolean {
  const lengths = start.map((entry, i) => rootMeanSquare(pairs.map(({ ends }) => ends[1][i] - entry)));
  const gaps = pairs.map(({ ends }) =>
    rootMeanSquare(lengths.map((length, i) => (ends[1][i] - ends[0][i]) / length || 0)),
  );
  const [change] = meanAndSpread(pairs.map((pair) => pair.change));
  const [total, spread] = meanAndSpread(pairs.map((pair) => pair.total));
  const noise = spread / Math.sqrt(paths) + SETTLED.spread ** 3 * Math.abs(total);
  return quantile(gaps, 0.5) <= SETTLED.spread && (!isLinear || Math.abs(change) <= SETTLED.noise * noise);
}

/** How many times the coarsest steps, of which a path has `nodes`, the simulation takes. */
export function refinementFor(
  simulator: PathSimulator,
  start: Float64Array,
  nodes: number,
  paths: number,
  seed: number,
): number {
  for (let times = 2; ; times *= 2) {
    if (2 * times * nodes > MOST_NODES.each) return times;
    const pairs = attempt(
      () => range(PILOT_PAIRS).map((n) => pairOn(simulator, [seed, PILOT, n], times)),
      null,
    );
    if (!pairs?.every(({ ends }) => ends.every((x) => x.every(Number.isFinite)))) continue;
    const isDear = 2 * times * nodes * Math.max(paths, 3 * PILOT_PAIRS) > MOST_NODES.together;
    if (isDear || hasSettled(pairs, start, paths, simulator.payments.isLinear)) return times;
  }
}

/** The bias of the mean total on those steps. */
export function stepAllowanceOf(
  simulator: PathSimulator,
  times: number,
  paths: number,
  seed: number,
): Allowance {
  const count = Math.max(PILOT_PAIRS, Math.ceil(CHECKED_SHARE * paths));
  const changes = range(count).map((n) =>
    attempt(() => pairOn(simulator, [seed, PILOT, PILOT_PAIRS + n], times).change, NaN),
  );
  const [mean, spread] = meanAndSpread(changes);
  const factor = assumedRest(RATIO);
  const size = Number.isFinite(mean) ? factor * Math.abs(mean) : Infinity;
  return { name: 'steps', side: 'either', size, error: (factor * spread) / Math.sqrt(count) || 0 };
}
