import { isUniform, listOf, quantile } from '../../../../core/arrays.js';
import { attempt, finiteOnly } from '../../../../core/calling/guarded-calls.js';

// Line scans of the `probes.ts`: through time in `bursts.ts`, and through space in `fine-features.ts`. Both use the outlier
// test here.
//
// A fine scan along a line in time or space finds what a few samples would miss: a short departure from a function's
// trend. A value is one if no cubic through values further off predicts it. Beside a step or a kink, one side does.

/** An excursion is shorter than this part of the scan. Samples meet a longer one soon enough. */
const LONGEST = 1 / 128;
/** Offsets in those lengths. They are uneven, so that a regular train of pulses does not predict itself. */
const STENCILS = [
  [-2.3, -1, 1.15, 2.1],
  [-1, -1.9, -3.1, -4.05],
  [1, 2.2, 2.95, 4.15],
];
/** A misfit counts once it is this many times the usual one, which is taken at this quantile, and above rounding. */
const OUTLYING = { factor: 30, quantile: 0.75, rounding: 1e-9 };
/** It is salient once it is this many times the function's ordinary change over the same length. */
const SALIENCE = 2;

/** It must also lie to one side of a pair of neighbours at these offsets, which a steep rise does not. */
const NEIGHBOURS = [
  [-1, 1.15],
  [-1.9, 2.2],
];

function standsOut(values: Float64Array, k: number, offsets: number[], height: number): boolean {
  const gaps = finiteOnly(offsets.map((offset) => values[k] - values[k + offset]));
  return gaps.every((gap) => gap > height / 2) || gaps.every((gap) => gap < -height / 2);
}

export interface Excursion {
  /** Its first and last index. */
  first: number;
  last: number;
  height: number;
  salient: boolean;
}

/** Values that are NaN predict nothing, and are no excursion. */
export function excursionsOf(values: Float64Array): Excursion[] {
  if (isUniform(values)) return [];
  const reach = Math.ceil(LONGEST * values.length);
  const misfits = new Float64Array(values.length).fill(Infinity);
  const changes = misfits.slice();
  for (const stencil of STENCILS) {
    const offsets = stencil.map((offset) => Math.round(offset * reach));
    const [a, b, c, d] = offsets;
    const [wa, wb, wc, wd] = offsets.map((own) =>
      offsets.reduce((weight, other) => (other === own ? weight : (weight * other) / (other - own)), 1),
    );
    for (
      let k = Math.max(0, -Math.min(...offsets)), end = values.length - Math.max(0, ...offsets);
      k < end;
      k++
    ) {
      const misfit = Math.abs(
        values[k] - wa * values[k + a] - wb * values[k + b] - wc * values[k + c] - wd * values[k + d],
      );
      const change = Math.abs(values[k + a] - values[k + b]);
      if (misfit < misfits[k]) misfits[k] = misfit;
      if (change < changes[k]) changes[k] = change;
    }
  }
  const usual = quantile(
    finiteOnly(listOf(64, (n) => misfits[Math.floor((n * values.length) / 64)])),
    OUTLYING.quantile,
  );
  const excursions: Excursion[] = [];
  for (let k = 0; k < values.length; k++) {
    const height = misfits[k];
    if (!(height > OUTLYING.factor * usual + OUTLYING.rounding * Math.abs(values[k]) && height < Infinity))
      continue;
    const salient =
      height > SALIENCE * changes[k] &&
      NEIGHBOURS.some((offsets) =>
        standsOut(
          values,
          k,
          offsets.map((offset) => Math.round(offset * reach)),
          height,
        ),
      );
    const open = excursions.at(-1);
    if (open?.last !== k - 1) excursions.push({ first: k, last: k, height, salient });
    else
      Object.assign(open, {
        last: k,
        height: Math.max(open.height, height),
        salient: open.salient || salient,
      });
  }
  return excursions;
}

export const tallest = (excursions: Excursion[]): number =>
  excursions.reduce((most, { height }) => Math.max(most, height), 0);

/** A function's values at `count` evenly spaced places in (0, 1), shifted by `phase` of their gap. NaN where it fails. */
export function scan(value: (s: number) => number, count: number, phase = 0.5): Float64Array {
  const values = new Float64Array(count);
  let k = 0;
  const scanRest = (): void => {
    for (; k < count; k++) values[k] = value((k + phase) / count);
  };
  // Errors are slow to make, so after one the scan skips ahead.
  for (attempt(scanRest, undefined); k < count; attempt(scanRest, undefined))
    values.fill(NaN, k, (k += Math.ceil(LONGEST * count)));
  return values;
}
