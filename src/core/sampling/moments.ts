import { listOf } from '../arrays.js';

/** Mergeable statistics of a vector-valued sample, as plain data. m2, m3 and m4 are sums of central powers. */
export interface Moments {
  count: number;
  mean: number[];
  m2: number[];
  /** These three are empty unless tails are tracked. `size` is the mean absolute value. */
  m3: number[];
  m4: number[];
  size: number[];
}

export const noMoments = (): Moments => ({ count: 0, mean: [], m2: [], m3: [], m4: [], size: [] });

/** Power sums about the first sample, which avoids cancellation when the spread is far below the mean. */
export class Accumulator {
  private count = 0;
  private readonly origin: Float64Array;
  private readonly s1: Float64Array;
  private readonly s2: Float64Array;
  private readonly s3: Float64Array;
  private readonly s4: Float64Array;
  private readonly absolute: Float64Array;

  constructor(width: number, tracksTails: boolean) {
    this.origin = new Float64Array(width);
    this.s1 = new Float64Array(width);
    this.s2 = new Float64Array(width);
    this.s3 = new Float64Array(tracksTails ? width : 0);
    this.s4 = new Float64Array(this.s3.length);
    this.absolute = new Float64Array(this.s3.length);
  }

  add(sample: Float64Array): void {
    const { origin, s1, s2, s3, s4, absolute } = this;
    if (this.count++ === 0) origin.set(sample);
    for (let k = 0; k < origin.length; k++) {
      const y = sample[k] - origin[k];
      s1[k] += y;
      s2[k] += y * y;
      if (s3.length === 0) continue;
      s3[k] += y * y * y;
      s4[k] += y * y * y * y;
      absolute[k] += Math.abs(sample[k]);
    }
  }

  moments(): Moments {
    const { count, origin, s1, s2, s3, s4 } = this;
    const shift = (k: number): number => s1[k] / count;
    return {
      count,
      mean: listOf(origin.length, (k) => origin[k] + shift(k)),
      m2: listOf(origin.length, (k) => Math.max(0, s2[k] - shift(k) * s1[k])),
      m3: listOf(s3.length, (k) => s3[k] - shift(k) * (3 * s2[k] - 2 * shift(k) * s1[k])),
      m4: listOf(s3.length, (k) =>
        Math.max(0, s4[k] - shift(k) * (4 * s3[k] - shift(k) * (6 * s2[k] - 3 * shift(k) * s1[k]))),
      ),
      size: listOf(s3.length, (k) => this.absolute[k] / count),
    };
  }
}

/** Merges `part` into `total` by the pairwise formulas of Chan and Pébay. */
export function mergeInto(total: Moments, part: Moments): void {
  if (total.count === 0) {
    total.count = part.count;
    for (const key of ['mean', 'm2', 'm3', 'm4', 'size'] as const) total[key] = part[key].slice();
    return;
  }
  const count = total.count + part.count;
  const a = total.count / count;
  const b = part.count / count;
  for (let k = 0; k < total.mean.length; k++) {
    const gap = part.mean[k] - total.mean[k];
    const between = gap * gap * a * b * count;
    if (total.m3.length > 0) {
      total.m4[k] +=
        part.m4[k] +
        between * gap * gap * (a * a - a * b + b * b) +
        6 * gap * gap * (a * a * part.m2[k] + b * b * total.m2[k]) +
        4 * gap * (a * part.m3[k] - b * total.m3[k]);
      total.m3[k] += part.m3[k] + between * gap * (a - b) + 3 * gap * (a * part.m2[k] - b * total.m2[k]);
      total.size[k] = a * total.size[k] + b * part.size[k];
    }
    total.m2[k] += part.m2[k] + between;
    total.mean[k] += gap * b;
  }
  total.count = count;
}

/** Lays the moments of equally many samples at several points side by side. */
export function joinMoments(parts: Moments[]): Moments {
  if (parts.length === 1) return parts[0];
  const join = (key: Exclude<keyof Moments, 'count'>): number[] => parts.flatMap((part) => part[key]);
  return {
    count: parts[0].count,
    mean: join('mean'),
    m2: join('m2'),
    m3: join('m3'),
    m4: join('m4'),
    size: join('size'),
  };
}

/** Whether the sums are far enough from overflow to be merged. */
export const isMergeable = ({ mean, m2 }: Moments): boolean =>
  mean.every((value) => Math.abs(value) < 1e70) && m2.every((value) => value < 1e140);

export const varianceOf = ({ count, m2 }: Moments, k: number): number =>
  count > 1 ? m2[k] / (count - 1) : Infinity;

/** Kurtosis over count: near 1 when one sample carries the variance, and near 3/count for normal samples. */
export function kurtosisPerSampleOf({ m2, m4 }: Moments, k: number): number {
  return m4.length > 0 && m2[k] > 0 ? Math.min(1, m4[k] / m2[k] / m2[k]) : 0;
}
