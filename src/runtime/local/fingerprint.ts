import { dot, sum } from '../../core/arrays.js';
import { trapArray } from '../../core/calling/evaluator.js';
import { Meter } from '../../core/calling/meter.js';
import { readTerminalDerivative } from '../../core/input/problem.js';
import type { Model, Start } from '../../core/model/model.js';
import { BrokenAssumption } from '../../core/signals.js';
import { checkHessianFits } from '../../core/model/size.js';
import { Digest } from './digest.js';
import { scatter, visitProbePoints } from './probe-points.js';

// Stored files hold these digests. Changing what goes into them needs a new format version.

/** The earlier parts decide where the later ones are tried, so the first that differs is the cause. */
const PARTS = [
  'x0',
  'T',
  'boundary',
  'mu',
  'sigma',
  'onWalls',
  'exercise',
  'g',
  'f',
  'approximation',
] as const;

/** One digest for each part of a problem, so that a refusal can name the part that differs. */
export type Fingerprint = Record<(typeof PARTS)[number], string>;

/** The sizes of u and of its derivatives that f is tried on, in turn. */
const SIZES = [1, 0.03, 30];
/** Above this dimension f gets a Hessian only once it is seen to read one, and then always the same. */
const SMALL_HESSIAN = 64;

function filled(length: number, size: number, key: number): Float64Array {
  const values = new Float64Array(length);
  for (let k = 0; k < length; k++) values[k] = size * scatter(key, k);
  return values;
}

function digestsOf(model: Model, starts: Start[], hessians: Float64Array[], meter: Meter): Fingerprint {
  const { problem, d, t0, T, x0, walls, exercise } = model;
  const digests = Object.fromEntries(PARTS.map((part) => [part, new Digest()])) as Record<
    keyof Fingerprint,
    Digest
  >;
  for (const [part, values] of [
    ['x0', x0],
    ['T', [t0, T]],
  ] as const)
    for (const value of values)
      [value, value - Math.fround(value)].forEach((piece) => digests[part].add(piece));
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
  const gradients = SIZES.map((size, n) => filled(d, size, -10 - n));
  const timer = meter.timer();
  let count = 0;
  let payoff = 0;
  visitProbePoints(model, starts, (t, x, timeOnly, pulledIn) => {
    if (--timer.callsLeft < 0) timer.poll();
    for (const { digest, coefficient, weights } of coefficients)
      if (!coefficient.constant)
        digest.addOutcome(() => (coefficient.update({ t }, x), dot(weights, coefficient.values)));
    if (!timeOnly) digests.g.addOutcome(() => (payoff = problem.g(x)));
    const n = timeOnly ? 0 : count++ % SIZES.length;
    const u = ((count % 2 === 0 && Math.fround(payoff)) || SIZES[n]) * (1 + 2 * scatter(count, -4));
    digests.f.addOutcome(() =>
      problem.f(t, x, Number.isFinite(u) ? u : 1, gradients[n], hessians[n % hessians.length]),
    );
    if (exercise) digests.exercise.addOutcome(() => exercise.payoff({ t }, x));
    if (pulledIn && walls.length > 0) {
      const distances = walls.map(({ face }) => (face.written ?? face).distance(x));
      const nearest = Math.min(...distances);
      walls.forEach(
        ({ data }, k) => distances[k] === nearest && digests.onWalls.addOutcome(() => data({ t }, x)),
      );
      digests.onWalls.add(Math.fround(sum(x)));
    }
    if (problem.approximation) digests.approximation.addOutcome(() => problem.approximation!(t, x));
  });
  if (problem.dg && problem.d2g) {
    for (const [field, length] of [
      ['dg', d],
      ['d2g', d * d],
    ] as const) {
      const out = new Float64Array(length);
      digests.g.addOutcome(
        () => (readTerminalDerivative(model, field, x0.slice(), out), dot(out, filled(length, 1, -5))),
      );
    }
  }
  return Object.fromEntries(PARTS.map((part) => [part, String(digests[part])])) as Fingerprint;
}

/** Identifies a problem by what its functions return where a run from these starts goes. Their text would miss parameters. */
export function fingerprintOf(model: Model, starts: Start[], meter = new Meter()): Fingerprint {
  const { d, t0, x0 } = model;
  const from = starts.length > 0 ? starts : [{ t: t0, x: Array.from(x0) }];
  if (d <= SMALL_HESSIAN)
    return digestsOf(
      model,
      from,
      SIZES.map((size, n) => filled(d * d, size, -20 - n)),
      meter,
    );
  try {
    return digestsOf(model, from, [trapArray('hessian')], meter);
  } catch (error) {
    if (!(error instanceof BrokenAssumption)) throw error;
    checkHessianFits(model);
    return digestsOf(model, from, [filled(d * d, 1, -20)], meter);
  }
}

/** The first part in which two fingerprints differ, in words. */
export function differenceOf(own: Partial<Fingerprint>, other: Partial<Fingerprint>): string | undefined {
  const part = PARTS.find((name) => own[name] !== other[name]);
  return part === 'T' ? 't0 or T' : part === 'onWalls' ? 'boundary' : part;
}
