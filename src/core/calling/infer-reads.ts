import { range } from '../arrays.js';
import type { Reads } from '../model/layout.js';
import type { Model } from '../model/model.js';
import { Random } from '../sampling/random.js';
import { BrokenAssumption } from '../signals.js';
import { checkHessianFits } from '../model/size.js';
import { trapArray } from './evaluator.js';
import type { Meter } from './meter.js';

/** A place where the process goes, with a plausible u. */
export interface PathPoint {
  t: number;
  x: Float64Array;
  u: number;
}

/** The indices below `count` that matter, found by halving, or null if there are more than `limit`. */
function findEntries(
  count: number,
  matters: (from: number, to: number) => boolean,
  limit: number,
): number[] | null {
  const found: number[] = [];
  const stack = [[0, count]];
  for (let group = stack.pop(); group; group = stack.pop()) {
    const [from, to] = group;
    if (from === to || !matters(from, to)) continue;
    const middle = Math.floor((from + to) / 2);
    if (to - from > 1) stack.push([middle, to], [from, middle]);
    else if (found.push(from) > limit) return null;
  }
  return found;
}

/** Up to this dimension, an f that declares d2u gets a real one at once. */
const SMALL_HESSIAN = 64;
/** Any index takes its value from a table of this many normals, so that no entry needs saving. */
const NOISE = 4093;
const NEAR = 0.05;
const REPLACEMENTS = [NaN, 321.5, -321.5];

/**
 * Finds what f reads by changing entries and watching its result. (A proxy would be simpler, but leaves f
 * compiled for proxies, and slow, for good.) What this misses, the guards of `DriverCaller` catch later.
 */
export function inferReads(model: Model, visits: PathPoint[], meter: Meter): Reads {
  const { problem, d, equation } = model;
  const table = new Float64Array(NOISE);
  new Random().seed(0).normals(table, NOISE);
  const noise = (length: number): Float64Array => {
    const values = new Float64Array(length);
    for (let k = 0; k < length; k += NOISE) values.set(table.subarray(0, length - k), k);
    return values;
  };
  const du = noise(d);
  // The other equations are taken to be near this one.
  const offsets = noise(equation?.count ?? 0);
  const all = equation ? offsets.slice() : undefined;
  let d2u = problem.f.length >= 5 && d <= SMALL_HESSIAN ? noise(d * d) : null;
  const timer = meter.timer();
  const unread = trapArray('hessian');
  const call = ({ t, x, u }: PathPoint): unknown => {
    if (--timer.callsLeft < 0) timer.poll();
    for (let k = 0; all && k < all.length; k++)
      all[k] = k === equation!.index ? u : u + NEAR * (Math.abs(u) + 1) * offsets[k];
    try {
      return problem.f(t, x, u, du, d2u ?? unread, all);
    } catch (error) {
      return error instanceof BrokenAssumption ? error : 'threw';
    }
  };
  // Wrappers and rest parameters declare less than they read.
  if (!d2u && visits.some((point) => call(point) instanceof BrokenAssumption)) {
    checkHessianFits(model);
    d2u = noise(d * d);
  }

  const baseline = visits.map(call);
  /** Whether f changes with the entries that `each` visits. */
  const changes = (array: Float64Array, each: (visit: (k: number) => void) => void): boolean => {
    timer.poll();
    const changed = REPLACEMENTS.some((replacement) => {
      each((k) => (array[k] = replacement));
      return visits.some((point, s) => !Object.is(call(point), baseline[s]));
    });
    each((k) => (array[k] = table[k % NOISE]));
    return changed;
  };
  const strided =
    (array: Float64Array, stride: number) =>
    (from: number, to: number): boolean =>
      changes(array, (visit) => {
        for (let i = from; i < to; i++) visit(i * stride);
      });

  // Past half of the entries, carrying them all costs little more.
  const gradient = findEntries(d, strided(du, 1), Math.min(64, Math.max(4, d / 2))) ?? 'all';
  const values = equation
    ? { values: [equation.index, ...findEntries(offsets.length, strided(offsets, 1), Infinity)!] }
    : {};
  const hessian = d2u;
  if (!hessian) return { gradient, hessian: [], ...values };
  const offDiagonal = (from: number, to: number): boolean =>
    changes(hessian, (visit) => {
      for (let k = from; k < to; k++) if (k % (d + 1) !== 0) visit(k);
    });
  // An entry and its mirror image are found apart.
  const cross = findEntries(d * d, offDiagonal, 2 * Math.min(2 * d, 256));
  if (!cross) return { gradient, hessian: 'all', ...values };
  const diagonal = (findEntries(d, strided(hessian, d + 1), 64) ?? range(d)).map((i) => i * (d + 1));
  const upper = cross.map((k) => Math.min(k, (k % d) * d + Math.floor(k / d)));
  const entries = [...new Set(diagonal.concat(upper))].sort((a, b) => a - b);
  return { gradient, hessian: entries.map((k) => [Math.floor(k / d), k % d]), ...values };
}
