import { dot, sum } from '../../core/arrays.js';
import { trapArray } from '../../core/calling/evaluator.js';
import { Meter } from '../../core/calling/meter.js';
import { readTerminalDerivative } from '../../core/input/problem.js';
import { enclosureAt } from '../../core/model/space/enclosure.js';
import { fluxAt } from '../../core/model/space/face.js';
import { mapEquations, prefixOf, startOf, type Model, type Start } from '../../core/model/model.js';
import { checkHessianFits } from '../../core/model/size.js';
import { BrokenAssumption } from '../../core/signals.js';
import { Digest } from './digest.js';
import { jumpProbe } from './jump-probe.js';
import { scatter, visitProbePoints } from './probe-points.js';
import { addOutcome, agree, gapBetween, Sketch } from './sketch.js';

// Stored files hold these digests. Changing what goes into them needs a new format version.

/** The earlier parts decide where the later ones are tried, so the first that differs is the cause. */
const PARTS = [
  'x0',
  'T',
  'boundary',
  'mu',
  'sigma',
  'events',
  'onWalls',
  'exercise',
  'jumps',
  'g',
  'f',
  'approximation',
] as const;

/** One digest for each part of a problem, so that a refusal can name the part that differs. A system has those of each equation. */
export type Fingerprint = Record<string, string>;

/** The sizes of u and of its derivatives that f is tried on, in turn. */
const SIZES = [1, 0.03, 30];
/** Above this dimension f gets a Hessian only once it is seen to read one, and then always the same. */
const SMALL_HESSIAN = 64;

function filled(length: number, size: number, key: number): Float64Array {
  const values = new Float64Array(length);
  for (let k = 0; k < length; k++) values[k] = size * scatter(key, k);
  return values;
}

/**
 * How a fingerprint is made. Checkpoint 2 and surface 1 hashed it. Checkpoint 3 and surface 2 sketched it, tried a payoff off its
 * dates, and gave f all the digits of a huge g.
 */
export type Edition = 'hashed' | 'sketched' | 'current';

/** Above this, the last bits of g, which differ between engines, would change a cos(u) in f by more than sketches allow. */
const LARGE_U = 1e3;

/** Walls that are this much further than the nearest are as near, but for rounding. */
const TIE = 1e-6;

function digestsOf(
  model: Model,
  starts: Start[],
  hessians: Float64Array[],
  meter: Meter,
  edition: Edition,
): Fingerprint {
  const { problem, d, t0, T, x0, walls, exercise } = model;
  const hashed = edition === 'hashed';
  const payoffAt = edition === 'current' ? exercise?.payoff : exercise?.written;
  const digests = Object.fromEntries(
    PARTS.map((part) => [part, hashed && !/jumps|events/.test(part) ? new Digest() : new Sketch()]),
  ) as Record<(typeof PARTS)[number], Digest | Sketch>;
  for (const [part, values] of [
    ['x0', x0],
    ['T', model.endless ? [t0] : [t0, T]],
  ] as const)
    for (const value of values)
      (hashed ? [value, value - Math.fround(value)] : [value]).forEach((piece) => digests[part].add(piece));
  const coefficients = (['mu', 'sigma'] as const).map((name) => ({
    digest: digests[name],
    coefficient: model[name],
    weights: filled(model[name].values.length, 1, -3),
  }));
  for (const { digest, coefficient } of coefficients)
    if (coefficient.constant) coefficient.values.forEach((value) => digest.add(value));
  for (const { face, absorbs } of walls)
    [face.coordinate, +absorbs, (face.written ?? face).distance(x0)].forEach((value) =>
      digests.boundary.add(value),
    );
  if (exercise)
    [exercise.dates?.length ?? -1, ...(exercise.dates ?? [])].forEach((value) => digests.exercise.add(value));
  const probeJumps = jumpProbe(model, digests.jumps as Sketch, digests.events as Sketch);
  const gradients = SIZES.map((size, n) => filled(d, size, -10 - n));
  const all = model.equation ? new Float64Array(model.equation.count) : undefined;
  const timer = meter.timer();
  let count = 0;
  let payoff = 0;
  visitProbePoints(model, starts, !hashed, (t, x, timeOnly, isOnEdge) => {
    if (--timer.callsLeft < 0) timer.poll();
    for (const { digest, coefficient, weights } of coefficients)
      if (!coefficient.constant)
        addOutcome(digest, () => (coefficient.update({ t }, x), dot(weights, coefficient.values)));
    if (!timeOnly) addOutcome(digests.g, () => (payoff = problem.g(x)));
    const n = timeOnly ? 0 : count++ % SIZES.length;
    const isRounded = hashed || (edition === 'current' && Math.abs(payoff) > LARGE_U);
    const likePayoff = isRounded ? Math.fround(payoff) : payoff + SIZES[n] / 1000;
    const u = ((count % 2 === 0 && likePayoff) || SIZES[n]) * (1 + 2 * scatter(count, -4));
    for (let k = 0; all && k < all.length; k++)
      all[k] = u * (k === model.equation!.index ? 1 : 1 + 0.2 * scatter(count, k));
    addOutcome(digests.f, () =>
      problem.f(t, x, Number.isFinite(u) ? u : 1, gradients[n], hessians[n % hessians.length], all),
    );
    probeJumps(t, x, u);
    if (exercise)
      addOutcome(digests.exercise, () => payoffAt!({ t }, x, exercise.switches ? all : undefined));
    const placed = enclosureAt(model, { t }).walls;
    for (const { face } of model.moving ? placed : []) digests.boundary.add(face.distance(x0));
    if (isOnEdge && walls.length > 0) {
      const distances = placed.map(({ face }) => (face.written ?? face).distance(x));
      const nearest = Math.min(...distances);
      walls.forEach(
        (wall, k) =>
          distances[k] <= nearest * (hashed ? 1 : 1 + TIE) &&
          addOutcome(digests.onWalls, () => fluxAt(wall, { t }, x, u)),
      );
      digests.onWalls.add(Math.fround(sum(x)));
    }
    if (problem.approximation) addOutcome(digests.approximation, () => problem.approximation!(t, x));
  });
  if (problem.dg && problem.d2g) {
    for (const [field, length] of [
      ['dg', d],
      ['d2g', d * d],
    ] as const) {
      const out = new Float64Array(length);
      addOutcome(
        digests.g,
        () => (readTerminalDerivative(model, field, x0.slice(), out), dot(out, filled(length, 1, -5))),
      );
    }
  }
  return Object.fromEntries(PARTS.map((part) => [part, String(digests[part])])) as Fingerprint;
}

/** Identifies a problem by what its functions return where a run from these starts goes. Their text would miss parameters. */
export function fingerprintOf(
  model: Model,
  starts: Start[],
  meter = new Meter(),
  edition: Edition = 'current',
): Fingerprint {
  if (model.equations.length === 0) return fingerprintOfEquation(model, starts, meter, edition);
  const parts = model.equations.flatMap((equation) =>
    Object.entries(fingerprintOfEquation({ ...equation, x0: model.x0 }, starts, meter, edition)).map(
      ([part, digest]) => [(part === 'x0' || part === 'T' ? '' : prefixOf(equation)) + part, digest],
    ),
  );
  return Object.fromEntries([['equation', `${model.equation!.index}/${model.equations.length}`], ...parts]);
}

function fingerprintOfEquation(model: Model, starts: Start[], meter: Meter, edition: Edition): Fingerprint {
  const { d } = model;
  const from = starts.length > 0 ? starts : [startOf(model)];
  if (d <= SMALL_HESSIAN)
    return digestsOf(
      model,
      from,
      SIZES.map((size, n) => filled(d * d, size, -20 - n)),
      meter,
      edition,
    );
  try {
    return digestsOf(model, from, [trapArray('hessian')], meter, edition);
  } catch (error) {
    if (!(error instanceof BrokenAssumption)) throw error;
    checkHessianFits(model);
    return digestsOf(model, from, [filled(d * d, 1, -20)], meter, edition);
  }
}

/** The first part in which two fingerprints differ, in words. */
export function differenceOf(own: Partial<Fingerprint>, other: Partial<Fingerprint>): string | undefined {
  const names = ['equation', ...PARTS, ...Object.keys(own)];
  const part = names.find((name) => !agree(own[name], other[name]));
  return part === 'T' ? 't0 or T' : part?.replace('onWalls', 'boundary');
}

/** The parts that are tried on a u like g. */
const READS_U = /\b(f|jumps|onWalls|boundary|exercise)$/;
/** A relative change in g of a few last bits. */
const LAST_BITS = 2 ** -50;
/** Another engine's sketch may lie this many times as far off as that change puts ours. */
const ENGINE_MARGIN = 8;

/** The same for a stored fingerprint of an older edition, whose sketches are compared only as closely as the last bits of g allow. */
export function differenceFromOlder(
  model: Model,
  fingerprintAs: (model: Model) => Fingerprint,
  stored: Partial<Fingerprint>,
): string | undefined {
  const own = fingerprintAs(model);
  const difference = differenceOf(own, stored);
  if (!READS_U.test(difference ?? '')) return difference;
  const nudged = fingerprintAs(
    mapEquations(model, ({ problem, ...rest }) => ({
      ...rest,
      problem: { ...problem, f: problem.f.bind(problem), g: (x) => problem.g(x) * (1 + LAST_BITS) },
    })),
  );
  const isNoise = (part: string): boolean =>
    READS_U.test(part) &&
    gapBetween(own[part], stored[part]) < ENGINE_MARGIN * gapBetween(own[part], nudged[part]);
  const excused = Object.keys(own).filter(isNoise);
  return differenceOf(own, { ...stored, ...Object.fromEntries(excused.map((part) => [part, own[part]])) });
}
