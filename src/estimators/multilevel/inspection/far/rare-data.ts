import { dot, listOf, mean, normOf, quantile, range } from '../../../../core/arrays.js';
import { terminalOf } from '../../../../core/calling/evaluator.js';
import { attempt, finiteOnly, guarded } from '../../../../core/calling/guarded-calls.js';
import { eventDatesOf } from '../../../../core/model/jumps-and-events.js';
import { suitsPlainPaths, type Model } from '../../../../core/model/model.js';
import { Random } from '../../../../core/sampling/random.js';
import { JUMP_SLOTS, Tilt } from '../../../../core/sampling/tilt.js';
import { SECOND } from '../../../../core/work.js';
import { plainStepWork } from '../../plain/plain-inspection.js';
import { PlainWalker } from '../../plain/plain-walker.js';
import { noiseWidthOf, type PlainFacts, type RareFacts } from '../../plan.js';
import type { PilotData } from '../pilot-data.js';
import { plainFactsOf } from '../plain-paths.js';
import { optimalTilt } from './optimal-tilt.js';

// Rare-event search. Where g, the source or what is paid on the way is the same on all pilot paths, that proves nothing. So paths are
// driven far out along rays of the noise, and from each place where the data differ, `optimal-tilt.ts` finds the likeliest way there.

/** Pilot values are flat if all but one lie within this part of the data's size. A departure is this many times what they show. */
const FLAT = { part: 1e-6, departure: 1e4, rounding: 1e-12 };
/** Data vary all around if this share of the tail points differ. */
const VARIED = 0.9;
/** Rays reach these numbers of deviations over the horizon. An early date, or a slanted edge in many dimensions, needs the furthest. */
const RADII = [4, 12, 48];
/** Besides the axes and the diagonal, this many rays are drawn at random, and as many paths show what is typical. */
const DRAWN = 32;
/** The work for the rays, and for all that follows a find. */
const WORK = { rays: 0.02 * SECOND, search: 0.2 * SECOND };
const MOST_TILTS = 48;
/**
 * In deviations. Ordinary paths meet a place that is nearer than `least`, as they do one that only needs a rare jump. One beyond
 * `most` adds nothing, and must not pass for what the search was after.
 */
const DEPTH = { least: 2, most: 12 };
/** A level that a path reaches by its jumps may be likeliest by any number of them, so the shift is shared among each of these. */
const JUMP_COUNTS = [1, 2, 3, 5];
/** Two tilts within this many deviations lead to one place. */
const SAME_TILT = 0.7;
/** A place is left out if it adds less than this part of what the likeliest does. */
const NEGLIGIBLE = 1e-6;
/** Tilted paths that measure the mass, and the margin on that and on the size. */
const MEASURING = { paths: 256, margin: 3 };

/** What a path ends with, what it is paid on the way, and the source where it ends. */
type Readings = [terminal: number, paid: number, source: number];

/** What is usual of one reading. */
interface Usual {
  value: number;
  scatter: number;
}

/** Null unless they are flat. */
function usualOf(readings: number[], size: number): Usual | null {
  const values = finiteOnly(readings);
  const value = quantile(values, 0.5);
  const scatter = values.map((own) => Math.abs(own - value)).sort((a, b) => b - a)[1];
  return scatter <= FLAT.part * size ? { value, scatter } : null;
}

/** Whether a function touches x. One that works on none cannot depend on it, which no number of probes could show. */
function readsPlace(call: (x: Float64Array) => number): boolean {
  try {
    return !Number.isFinite(call(null as unknown as Float64Array));
  } catch {
    return true;
  }
}

/** Follows tilted paths from the first start. */
class TiltedSampler {
  readonly tilt: Tilt;
  work = 0;
  private readonly walker: PlainWalker;
  private readonly pathWork: number;

  constructor(
    private readonly data: PilotData,
    private readonly plain: PlainFacts,
    private readonly readAt: (x: Float64Array) => [terminal: number, source: number],
  ) {
    const { model, inspection, meter } = data;
    this.tilt = new Tilt([], noiseWidthOf(inspection.process), inspection.process.horizon);
    this.walker = new PlainWalker(model, inspection, plain, meter, plain.steps, this.tilt);
    this.pathWork = PATH_WORK + plain.steps * plainStepWork(inspection, plain);
  }

  get likelihood(): number {
    return this.walker.likelihood;
  }

  /** The readings of one path, or NaN if the user's functions fail on it. */
  follow(key: number, noise: number, own?: number[]): Readings {
    const { tilt, walker } = this;
    const { model, starts, inspection } = this.data;
    const [{ t, x: from }] = starts;
    const x = Float64Array.from(from);
    this.work += this.pathWork;
    tilt.noise = noise;
    tilt.seed(5, key).begin(own);
    const leg = { t, dt: model.T - t, steps: this.plain.steps, merged: 1 };
    if (!attempt(() => (walker.walk(x, leg, tilt), true), false)) return [NaN, NaN, NaN];
    const { survival, paid, likelihood } = walker;
    const [terminal, source] = survival > 0 ? this.readAt(x) : [NaN, NaN];
    const payments = (paid / likelihood) * Math.exp(inspection.equation.slope * leg.dt);
    return [terminal, payments - (1 - survival) * inspection.scales.guess, source];
  }
}

/** That of a path beyond its steps, in code that runs too seldom to be compiled. */
const PATH_WORK = 2000;

/** Each axis both ways, the diagonal and random directions, in an order of which any first part is of use. */
function* raysOf(length: number): Generator<number[]> {
  const random = new Random().seed(6);
  const drawn = new Float64Array(length);
  for (const sign of [1, -1]) yield listOf(length, () => sign / Math.sqrt(length));
  for (let n = 0; n < Math.max(length, DRAWN); n++) {
    for (const sign of n < length ? [1, -1] : []) yield listOf(length, (i) => (i === n ? sign : 0));
    random.normals(drawn, length);
    const norm = normOf(drawn);
    if (n < DRAWN && length > 1) yield Array.from(drawn, (entry) => entry / norm);
  }
}

interface Find {
  key: number;
  tilt: number[];
  size: number;
  /** ½|θ|², and ln(size) less that and the rarity of its jumps. */
  cost: number;
  score: number;
  /** The jumps of its path. */
  landings: number;
}

/** The tilts that lead to a place. Those of jumps follow the first `width` entries. */
const tiltsTo = ({ tilt, landings }: Find, width: number): number[][] =>
  landings > 0 && tilt.slice(width).some(Boolean)
    ? JUMP_COUNTS.map((count) => tilt.map((entry, k) => (k < width ? entry : (entry * landings) / count)))
    : [tilt];

function search(
  sampler: TiltedSampler,
  usual: (Usual | null)[],
  { model, inspection }: PilotData,
): Omit<RareFacts, 'plain' | 'outliers'> | null {
  const width = noiseWidthOf(inspection.process);
  const padded = (tilt: number[]): number[] => listOf(width + JUMP_SLOTS, (k) => tilt[k] ?? 0);
  const departureOf = (readings: Readings): number =>
    Math.max(
      ...usual.map((own, k) => {
        const gap = own ? Math.abs(readings[k] - own.value) : 0;
        return own && gap > FLAT.departure * own.scatter + FLAT.rounding * Math.abs(own.value) ? gap : 0;
      }),
    );
  const findAt = (key: number, tilt: number[]): Find => {
    const size = departureOf(sampler.follow(key, 0, padded(tilt)));
    const { cost, landings } = sampler.tilt;
    return { key, tilt, size, cost, score: Math.log(size * sampler.likelihood) - cost, landings };
  };

  const finds: Find[] = [];
  let key = 0;
  for (const ray of raysOf(width + (model.jumps.length > 0 ? JUMP_SLOTS : 0))) {
    if (sampler.work > WORK.rays && key > 0) break;
    for (const radius of RADII) {
      const find = findAt(
        key++,
        ray.map((entry) => radius * entry),
      );
      if (find.size === 0) continue;
      finds.push(find);
      break;
    }
  }
  if (finds.length === 0) return null;

  const isSpent = (): boolean => sampler.work > WORK.search;
  const modes: Find[] = [];
  const missed: Find[] = [];
  for (const find of finds.sort((a, b) => b.score - a.score)) {
    // What lies beyond the tangent plane at a known place is dominated by that place.
    if (modes.some(({ tilt }) => dot(tilt, find.tilt) >= dot(tilt, tilt))) continue;
    const tilt = optimalTilt(find.tilt, (own) => findAt(find.key, own).score, isSpent);
    const mode = findAt(find.key, tilt);
    const isKnown = modes.some((other) => normOf(tilt.map((entry, i) => entry - other.tilt[i])) < SAME_TILT);
    const depth = Math.sqrt(2 * mode.cost);
    if (isKnown || depth <= DEPTH.least) continue;
    if (isSpent() || modes.length === MOST_TILTS) missed.push(mode);
    else if (depth < DEPTH.most) modes.push(mode);
  }
  if (modes.length + missed.length === 0) return null;
  const best = Math.max(...modes.map(({ score }) => score));
  const kept = modes.filter(({ score }) => score > best + Math.log(NEGLIGIBLE));
  const tilts = (sampler.tilt.shifts = kept.flatMap((mode) => tiltsTo(mode, width)).map(padded));
  const weighted = range(kept.length > 0 ? MEASURING.paths : 0).map(
    (path) => departureOf(sampler.follow(key + path, 1)) * sampler.likelihood || 0,
  );
  // What is left of a find that was not followed up: its weight under the tilts that were.
  const uncovered = missed.map(
    (find) => departureOf(sampler.follow(find.key, 0, padded(find.tilt))) * sampler.likelihood || 0,
  );
  const sizes = [...kept, ...missed].map(({ size }) => size);
  const size = MEASURING.margin * Math.max(...sizes);
  return {
    size,
    mass: missed.length > 0 ? size : MEASURING.margin * Math.max(mean(weighted), Math.exp(best)),
    tilts,
    uncovered: Math.max(0, ...uncovered, ...weighted),
  };
}

/** The rare data of a problem, and the size of any that no search may have found. `original` has the user's own functions. */
export function rareDataOf(original: Model, data: PilotData): { rare: RareFacts | null; undetected: number } {
  const { model, starts, inspection, layout, ends, driver, meter } = data;
  const { process, scales, constraints } = inspection;
  const g = guarded(terminalOf(model, meter));
  const jet = layout.constantJet(scales.guess);
  const middle = model.T - process.horizon / 2;
  const readAt = (x: Float64Array): [number, number] => [
    g(model.T, x),
    process.horizon * driver(middle, x, jet),
  ];
  const atEnds = ends.map(readAt);
  const [terminal, source] = [0, 1].map((k) =>
    usualOf(
      atEnds.map((own) => own[k]),
      scales.magnitude,
    ),
  );

  const { problem, d, equation, T } = original;
  const all = equation ? new Float64Array(equation.count) : undefined;
  const [du, d2u] = [d, layout.rows.length > 0 ? d * d : 0].map((length) => new Float64Array(length));
  const paysAtEnd = original.exercise !== null || eventDatesOf(original).includes(T);
  const terminalVaries = terminal !== null && (paysAtEnd || readsPlace((x) => problem.g(x)));
  const sourceVaries = source !== null && readsPlace((x) => problem.f(T, x, scales.guess, du, d2u, all));
  const mayVary = terminalVaries || sourceVaries || (constraints !== null && scales.magnitude === 0);
  // Data that differ all around the paths' ends are no rare event. They only read coordinates that have no noise.
  const isVaried = (): boolean =>
    new Set(data.tailPoints.map((x) => String(readAt(x)))).size >= VARIED * ends.length;
  const undetected = terminal && source && mayVary && !isVaried() ? scales.magnitude || 1 : 0;

  const pays = constraints !== null && (model.walls.length > 0 || constraints.eventDates > 0);
  const isSought = suitsPlainPaths(model) && (terminalVaries || sourceVaries || pays);
  const plain = isSought ? (constraints?.plain ?? plainFactsOf(data)) : null;
  if (!plain) return { rare: null, undetected };
  const sampler = new TiltedSampler(data, plain, readAt);
  const typical = range(pays ? DRAWN : 0).map((path) => sampler.follow(-path, 1)[1]);
  const paid = pays ? usualOf(typical, Math.max(scales.magnitude, plain.jumps[0])) : null;
  const usual = [terminalVaries ? terminal : null, paid, sourceVaries ? source : null];
  sampler.work = 0;
  const found = usual.some(Boolean) ? search(sampler, usual, data) : null;
  const outliers: [number, number] = [
    Math.max(terminal ? 0 : scales.rareOutliers[0], pays && !paid ? plain.jumps[0] : 0),
    source ? 0 : Math.max(scales.rareOutliers[1], plain.jumps[1]),
  ];
  // The tilts and the mass of one start say nothing of the others.
  const rare = found && {
    ...found,
    outliers,
    plain,
    ...(starts.length > 1 && { mass: found.size, tilts: [] }),
  };
  return { rare, undetected: pays && !paid ? 0 : undetected };
}
