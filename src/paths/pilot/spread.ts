import { clamp, mean, quantile, rootMeanSquare } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import type { Linearisation } from '../equation/linearisation.js';

/** The noise in a statistic of n points of paths is about this many spreads over √n. */
export const SAMPLING_NOISE = 1.5;
/** Values agree if their gaps are within this many times their noise. */
export const AGREEMENT = 1.5;

/** Values that differ by no more than their noise become one, so that a symmetric problem gets symmetric features. */
export function pooled(values: number[], noises: number[]): number[] {
  const centre = mean(values);
  const misfit = rootMeanSquare(
    values.map((value, i) => (value === centre ? 0 : (value - centre) / noises[i])),
  );
  return misfit < AGREEMENT ? values.map(() => centre) : values;
}

/** The noise at the start can shorten a spread to this part of what the paths show. */
const LEAST_SPREAD = 0.1;

/**
 * The lengths by which it is safe to leave a path. They come from the quartiles of some of its points, and from the
 * noise at the start, since a process that grows may be far narrower there.
 */
export function spreadOf(linearisation: Linearisation, points: Float64Array[]): number[] {
  const { context, approximation, operator } = linearisation;
  const { spread, proportional } = approximation.fit;
  if (proportional || approximation.knowsSpread) return spread;
  const [start] = context.starts;
  const known = attempt(() => (linearisation.moveTo(start, Float64Array.from(start.x)), true), false);
  const lengths = spread.map((old, i) => {
    const values = points.map((x) => x[i]);
    const seen = (quantile(values, 0.75) - quantile(values, 0.25)) / 1.35;
    if (!(seen > 1e-3 * old)) return old;
    const noise = known ? Math.sqrt(2 * operator.diffusion[i] * context.horizon) : 0;
    return noise > 0 ? clamp(noise, LEAST_SPREAD * seen, seen) : seen;
  });
  return pooled(
    lengths,
    lengths.map((length) => (SAMPLING_NOISE * length) / Math.sqrt(points.length)),
  );
}
