import type { Parts } from '../parts.js';

/** Each iteration renews this part of the usual size of the correction's gradient. */
const RENEWAL = 0.25;
/** Training has gone wrong once that is this many times the least that it has been. */
const SETBACK = 2;

/** Policy iteration with an approximate value can diverge. This keeps the best weights, and goes back to them at half the learning rate. */
export class DivergenceGuard {
  /** The factor on the learning rate. */
  damping = 1;
  /** NaN until the first iteration. */
  usual = NaN;
  private best: { size: number; weights: Float32Array; levels: Float64Array } | null = null;

  /** No size below `harmless` is a setback. */
  constructor(
    private readonly parts: Parts,
    private readonly harmless: number,
  ) {}

  /** Takes the mean size of an iteration's corrections. False if it has gone back, so that those are void. */
  accepts(size: number): boolean {
    const { perceptron, levels } = this.parts;
    const { best } = this;
    this.usual = best ? this.usual + RENEWAL * (size - this.usual) : size;
    if (!best || this.usual < best.size)
      this.best = { size: this.usual, weights: perceptron!.allWeights.slice(), levels: levels.slice() };
    if (!best || this.usual <= SETBACK * Math.max(best.size, this.harmless)) return true;
    perceptron!.allWeights.set(best.weights);
    perceptron!.transpose();
    levels.set(best.levels);
    // The least size owes something to luck, so each return raises it.
    this.usual = best.size *= Math.SQRT2 ** RENEWAL;
    this.damping /= 2;
    return false;
  }
}
