import { indexOfLargest, rootMeanSquare } from '../../../../core/arrays.js';
import { segmentsThrough, type Segment } from '../../../../core/calling/smoothness.js';
import type { Clock } from '../../../../core/model/functions.js';
import { SECOND, terminalCost } from '../../../../core/work.js';
import { excursionsOf, scan, tallest } from './excursions.js';
import type { Probe, Units } from './probes.js';

/** Points on a line. Up to `most` lines are scanned, while each function takes less than `work`. */
const POINTS = 1024;
const LINES = { most: 6, work: 0.002 * SECOND };
/** A line joins two ends of paths, and goes this part of its length beyond each. */
const OVERHANG = 0.2;
/** A function oscillates if its total variation on a line is more than this many times its range. */
const OSCILLATING = 8;
/** A feature below this part of the function's natural size sets no length. */
const SLIGHT = 1e-4;
/** The work above which even one line is too dear. */
const MOST_WORK = 0.05 * SECOND;

/** What a function does on a finer scale than the process's own. */
export interface FineFeatures {
  /** The height of its narrow spikes or bands. */
  spike: number;
  /** The range and the length, in standard deviations, of its finest feature. The length is 1 if it has none. */
  height: number;
  length: number;
}

/** Lines through the bulk of the process, the longest first, with their lengths in standard deviations. */
function linesThrough(
  ends: Float64Array[],
  lengths: number[],
  proportional: boolean,
): { line: Segment; length: number }[] {
  const gap = (a: Float64Array, b: Float64Array): number =>
    rootMeanSquare(a.map((entry, i) => (entry - b[i]) / lengths[i]));
  const farthestFrom = (from: Float64Array): Float64Array =>
    ends[indexOfLargest(ends.map((end) => gap(from, end)))];
  // A coordinate that keeps its sign may have a pole at 0.
  const beyond = (end: Float64Array, other: Float64Array): Float64Array =>
    end.map((entry, i) => {
      const further = entry + OVERHANG * (entry - other[i]);
      return entry * other[i] > 0 && further / entry < 0.5 ? 0.5 * entry : further;
    });
  const usual = rootMeanSquare(ends.map((end, path) => gap(end, ends[path ^ 1]))) / Math.SQRT2;
  return [farthestFrom(ends[0]), ...ends.slice(1, LINES.most)].map((from) => {
    const to = farthestFrom(from);
    const [a, b] = [beyond(from, to), beyond(to, from)];
    return { line: segmentsThrough([a, b], [a], proportional)[0], length: usual > 0 ? gap(a, b) / usual : 0 };
  });
}

function featuresOn(values: Float64Array, length: number, slight: number): FineFeatures {
  const excursions = excursionsOf(values);
  let [variation, low, high] = [0, Infinity, -Infinity];
  for (let k = 0; k < values.length; k++) {
    variation += Math.abs(values[k] - values[k - 1]) || 0;
    if (values[k] < low) low = values[k];
    if (values[k] > high) high = values[k];
  }
  const height = high - low;
  const narrowest = Math.min(
    ...excursions.map(({ first, last, salient, height }) =>
      salient && height > slight ? (last - first + 1) / values.length : Infinity,
    ),
  );
  const oscillates = variation > OSCILLATING * height && height > slight;
  return {
    // An extrapolation across a jump misses by many times its height.
    spike: Math.min(tallest(excursions.filter(({ salient }) => salient)), Math.max(0, height)),
    height,
    length: Math.min(1, length * Math.min(narrowest, oscillates ? height / variation / Math.PI : Infinity)),
  };
}

/** Scans each function along a few lines, for spikes, bands and oscillations that samples and steps could pass over. */
export function findFineFeatures(
  probes: Probe[],
  ends: Float64Array[],
  { lengths, size, horizon }: Units,
  proportional: boolean,
  clock: Clock,
): Record<Probe['name'], FineFeatures> {
  const none = { spike: 0, height: 0, length: 1 };
  const found = { f: none, g: none, mu: none, sigma: none };
  if (POINTS * terminalCost(lengths.length) > MOST_WORK) return found;
  const lines = linesThrough(ends, lengths, proportional).filter(({ length }) => length > 0);
  for (const { name, cost, at } of probes) {
    const work = POINTS * (cost + (proportional ? 30 : 2) * lengths.length);
    for (const { line, length } of lines.slice(0, work > MOST_WORK ? 0 : Math.max(1, LINES.work / work))) {
      const features = featuresOn(
        scan((s) => at(clock, line.at(s)), POINTS),
        length,
        SLIGHT * (name === 'g' ? size : name === 'f' ? size / horizon : 1),
      );
      const finest = features.length < found[name].length ? features : found[name];
      found[name] = { ...finest, spike: Math.max(features.spike, found[name].spike) };
    }
  }
  return found;
}
