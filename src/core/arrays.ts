/** Built in place, with no boxed numbers, since a Hessian's list can have half a million entries. */
export function listOf(length: number, entry: (index: number) => number): number[] {
  const list = new Array<number>(length);
  for (let k = 0; k < length; k++) list[k] = entry(k);
  return list;
}

export const range = (length: number): number[] => listOf(length, (k) => k);

/** A loop, since `fill` costs more than it saves on the few entries of a small cloud. */
export function clear(array: Float64Array): void {
  for (let k = 0; k < array.length; k++) array[k] = 0;
}

/** A copy with one entry changed by `change`. */
export const nudged = (values: Float64Array, index: number, change: number): Float64Array =>
  values.map((entry, k) => (k === index ? entry + change : entry));

export const indexOfLargest = (values: number[]): number =>
  values.reduce((best, value, k) => (value > values[best] ? k : best), 0);

/** At most `count` of the items, evenly spaced. */
export const spaced = <T>(items: T[], count: number): T[] =>
  items.filter((_, k) => k % Math.ceil(items.length / count) === 0);

/** Term n of the golden-ratio sequence, of which any few terms in a row are spread over [0, 1). */
export const goldenTerm = (n: number): number => (n * 0.6180339887) % 1;

export const isUniform = (values: Float64Array): boolean => values.every((value) => value === values[0]);

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

export const normOf = (vector: ArrayLike<number>): number => Math.sqrt(dot(vector, vector));

/** A sum with a different weight on each entry, so that changes in two seldom cancel. */
export function unevenSum(values: Float64Array): number {
  let total = 0;
  for (let k = 0; k < values.length; k++) total += values[k] * Math.sqrt(k + 1);
  return total;
}

/** Where each list starts once they are laid end to end, and then where the last one ends. */
export function startsOf(lists: ArrayLike<unknown>[]): Int32Array {
  const starts = new Int32Array(lists.length + 1);
  lists.forEach(({ length }, k) => (starts[k + 1] = starts[k] + length));
  return starts;
}

export const mean = (values: ArrayLike<number>): number => sum(values) / Math.max(1, values.length);

export const rootMeanSquare = (values: ArrayLike<number>): number =>
  Math.sqrt(dot(values, values) / Math.max(1, values.length));

export function meanAndSpread(values: number[]): [number, number] {
  const centre = mean(values);
  return [centre, rootMeanSquare(values.map((value) => value - centre))];
}

export const quantile = (values: number[], share: number): number =>
  [...values].sort((a, b) => a - b)[Math.floor(share * (values.length - 1))];

export const clamp = (value: number, low: number, high: number): number =>
  value < low ? low : value > high ? high : value;

/** An index, drawn in proportion to the size of its entry, and the sum of those sizes. */
export function drawnBySize(entries: ArrayLike<number>, uniform: number): { index: number; total: number } {
  let total = 0;
  for (let k = 0; k < entries.length; k++) total += Math.abs(entries[k]);
  let index = 0;
  for (let left = uniform * total - Math.abs(entries[0]); left >= 0 && index < entries.length - 1;)
    left -= Math.abs(entries[++index]);
  return { index, total };
}

/** How many entries of a sorted list are at most this value. */
export function countUpTo(sorted: ArrayLike<number>, value: number): number {
  let low = 0;
  // With no branch on the comparison, which no processor could foresee.
  for (let left = sorted.length; left > 0; left >>= 1)
    low += ((left + 1) >> 1) * Number(!(sorted[low + ((left - 1) >> 1)] > value));
  return low;
}

/** Spans in order, with those that overlap made one. `join` gives what else the result has. */
export function mergedSpans<Span extends { from: number; to: number }>(
  spans: Span[],
  join: (first: Span, second: Span) => Partial<Span>,
): Span[] {
  const merged: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.from - b.from)) {
    const open = merged.at(-1);
    if (!open || open.to < span.from) merged.push({ ...span });
    else Object.assign(open, join(open, span), { to: Math.max(open.to, span.to) });
  }
  return merged;
}
