import { finiteOnly } from '../../core/calling/guarded-calls.js';
import { BrokenAssumption } from '../../core/signals.js';
import { scatter } from './probe-points.js';

// Stored files hold these sketches. Changing how they are made needs a new format version.

/** The first this many numbers set the scale, below which a number counts by its size and not by its digits. */
const SCALING_COUNT = 8192;
const SUMS = 3;
/** Two sketches agree within this, times the root of their count. Engines differ by a millionth of it. */
const TOLERANCE = 1e-9;
/** What a failure counts as. No number's compressed value is as large. */
const FAILURE = 1234.5;

/** It changes only a little with any of the sizes, and is far above their rounding even if nearly all are 0. */
function scaleOf(values: number[]): number {
  const sizes = Float64Array.from(finiteOnly(values), Math.abs).sort();
  const at = (share: number): number => sizes[Math.floor(share * (sizes.length - 1))];
  return Math.max(at(0.75), 1e-4 * at(0.95), 1e-4 * Math.min(at(1), 1)) || 1;
}

/**
 * A few sums of many numbers, with uneven weights. Unlike a hash it can be compared within a tolerance, so the last bit of a cosine
 * on another engine is no change. It guards against mistakes, not against an attacker.
 */
export class Sketch {
  private waiting: number[] | null = [];
  private scale = 1;
  private count = 0;
  private readonly sums = new Float64Array(SUMS);

  add(value: unknown): void {
    const number = typeof value === 'number' ? value : NaN;
    if (!this.waiting) this.take(number);
    else if (this.waiting.push(number) === SCALING_COUNT) this.settle();
  }

  private take(value: number): void {
    const compressed = Math.asinh(value / this.scale);
    for (let k = 0; k < SUMS; k++)
      this.sums[k] += scatter(this.count, -30 - k) * (Number.isFinite(compressed) ? compressed : FAILURE);
    this.count++;
  }

  private settle(): void {
    const values = this.waiting ?? [];
    if (this.waiting) this.scale = scaleOf(values);
    this.waiting = null;
    for (const value of values) this.take(value);
  }

  /** Empty if it has no numbers. */
  toString(): string {
    this.settle();
    return this.count > 0 ? [this.count, Math.log(this.scale), ...this.sums].join(' ') : '';
  }
}

export function sketchOf(values: number[]): string {
  const sketch = new Sketch();
  for (const value of values) sketch.add(value);
  return String(sketch);
}

/** How far apart two sketches are, over the root of their count. Any other texts are equal or infinitely far apart. */
export function gapBetween(own = '', other = ''): number {
  const [a, b] = [own, other].map((text) => text.split(' ').map(Number));
  if (a.length !== SUMS + 2 || b.length !== a.length) return own === other ? 0 : Infinity;
  return Math.max(...a.map((entry, k) => Math.abs(entry - b[k]))) / Math.sqrt(a[0]);
}

export const agree = (own?: string, other?: string): boolean => gapBetween(own, other) <= TOLERANCE;

/** Adds what a call returns, or that it failed. */
export function addOutcome(digest: { add(value: unknown): void }, call: () => unknown): void {
  try {
    digest.add(call());
  } catch (error) {
    if (error instanceof BrokenAssumption) throw error;
    digest.add(NaN);
  }
}
