import { range } from '../arrays.js';
import type { Reads } from '../layout.js';
import type { Model } from '../model.js';
import { Random } from '../sampling/random.js';
import { BrokenAssumption } from '../signals.js';
import { trapArray } from './evaluator.js';
import type { Meter } from './meter.js';

/** A place where the process goes, with a plausible u. */
export interface PathPoint {
  t: number;
  x: Float64Array;
  u: number;
}

/** The entries of `candidates` that matter, found by halving, or null if there are more than `limit`. */
function findEntries(
  candidates: number[],
  matters: (group: number[]) => boolean,
  limit: number,
): number[] | null {
  const found: number[] = [];
  const stack = [candidates];
  for (let group = stack.pop(); group; group = stack.pop()) {
    if (group.length === 0 || !matters(group)) continue;
    if (group.length > 1) stack.push(group.slice(group.length >> 1), group.slice(0, group.length >> 1));
    else if (found.push(group[0]) > limit) return null;
  }
  return found;
}

/**
 * Finds what f reads by changing entries and watching its result. (A proxy would be simpler, but leaves f
 * compiled for proxies, and slow, for good.) What this misses, the guards of `DriverCaller` catch later.
 */
export function inferReads(model: Model, sites: PathPoint[], meter: Meter): Reads {
  const { problem, d } = model;
  const random = new Random().seed(0);
  const noise = (length: number): Float64Array => {
    const values = new Float64Array(length);
    random.normals(values, length);
    return values;
  };
  const du = noise(d);
  let d2u = problem.f.length >= 5 ? noise(d * d) : null;
  const timer = meter.timer();
  const unread = trapArray('hessian');
  const call = ({ t, x, u }: PathPoint): unknown => {
    if (--timer.callsLeft < 0) timer.poll();
    try {
      return problem.f(t, x, u, du, d2u ?? unread);
    } catch (error) {
      return error instanceof BrokenAssumption ? error : 'threw';
    }
  };
  // Wrappers and rest parameters declare less than they read.
  if (!d2u && sites.some((site) => call(site) instanceof BrokenAssumption)) d2u = noise(d * d);

  const baseline = sites.map(call);
  const changes = (array: Float64Array, group: number[]): boolean => {
    const saved = group.map((k) => array[k]);
    const changed = [NaN, 321.5, -321.5].some((replacement) => {
      for (const k of group) array[k] = replacement;
      return sites.some((site, s) => !Object.is(call(site), baseline[s]));
    });
    group.forEach((k, n) => (array[k] = saved[n]));
    return changed;
  };

  // Past half of the entries, carrying them all costs little more.
  const gradient =
    findEntries(range(d), (group) => changes(du, group), Math.min(64, Math.max(4, d / 2))) ?? 'all';
  const hessian = d2u;
  if (!hessian) return { gradient, hessian: [] };
  const matters = (group: number[]): boolean =>
    changes(hessian, group.concat(group.map((k) => (k % d) * d + Math.floor(k / d))));
  const upper: number[] = [];
  for (let i = 0; i < d; i++) for (let j = i + 1; j < d; j++) upper.push(i * d + j);
  const cross = findEntries(upper, matters, Math.min(2 * d, 256));
  if (!cross) return { gradient, hessian: 'all' };
  const diagonal = range(d).map((i) => i * d + i);
  const entries = [...(findEntries(diagonal, matters, 64) ?? diagonal), ...cross].sort((a, b) => a - b);
  return { gradient, hessian: entries.map((k) => [Math.floor(k / d), k % d]) };
}
