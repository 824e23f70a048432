import { range } from '../arrays.js';
import { normalAt } from './draws.js';
import { Random } from './random.js';

/** The directions that are stratified. Each costs a normal quantile for every path. */
const MOST_DIRECTIONS = 9;
/** Beyond this many normals in a step, only their sum is stratified. */
const FEW_NORMALS = 3;
/** The paths in a batch, and the multiplier of Korobov's rule, which spreads them best over pairs of the directions. */
export const BATCH = { paths: 251, multiplier: 115 };
/** The same for smaller batches, in order. */
export const RULES = [
  [1, 1],
  [3, 1],
  [7, 3],
  [13, 6],
  [31, 12],
  [61, 19],
  [127, 36],
]
  .map(([paths, multiplier]) => ({ paths, multiplier }))
  .concat(BATCH);

/** The slow waves over the steps that carry most of a Brownian path (Karhunen and Loève). */
function wavesOf(steps: number, count: number): Float64Array[] {
  return range(count).map((wave) =>
    Float64Array.from(
      range(steps),
      (k) => Math.sqrt(2 / steps) * Math.cos(((wave + 0.5) * Math.PI * (k + 0.5)) / steps),
    ),
  );
}

/**
 * A stream for a batch of paths. Each path alone gets independent normals. Over the batch, their components along a few directions
 * are the points of a randomly shifted rank-1 lattice rule, so its mean has far less noise where those directions carry the payoff.
 */
export class StratifiedPaths extends Random {
  private readonly waves: Float64Array[];
  /** A direction is a wave in this many neighbouring normals of each step: one, or all. */
  private readonly together: number;
  private readonly buffer: Float64Array;
  private readonly shifts: Float64Array;
  private readonly multipliers: Int32Array;
  /** For each step: the sum of a lane's normals, and what is added to each of them. */
  private readonly sums: Float64Array;
  private readonly changes: Float64Array;
  private used = 0;

  /** A path is expected to take `steps` draws of `width` normals. Any further ones are plain. */
  constructor(
    steps: number,
    private readonly width: number,
    private readonly rule = BATCH,
  ) {
    super();
    this.together = width <= FEW_NORMALS ? 1 : width;
    const lanes = width / this.together;
    this.waves = wavesOf(steps, Math.min(steps, Math.floor(MOST_DIRECTIONS / Math.max(lanes, 1.5))));
    this.buffer = new Float64Array(steps * width);
    this.shifts = new Float64Array(this.waves.length * lanes);
    this.multipliers = new Int32Array(this.shifts.length).fill(1);
    for (let n = 1; n < this.shifts.length; n++)
      this.multipliers[n] = (this.multipliers[n - 1] * rule.multiplier) % rule.paths;
    this.sums = new Float64Array(steps);
    this.changes = new Float64Array(steps);
  }

  beginBatch(): void {
    this.uniforms(this.shifts, this.shifts.length);
  }

  beginPath(path: number): void {
    const { buffer, width, together } = this;
    super.normals(buffer, buffer.length);
    for (let lane = 0; lane < width / together && this.rule.paths > 1; lane++) this.stratify(lane, path);
    this.used = 0;
  }

  /** Begins the antithetic twin of the last path. */
  beginMirrored(): void {
    const { buffer } = this;
    for (let k = 0; k < buffer.length; k++) buffer[k] = -buffer[k];
    this.used = 0;
  }

  /** Sets the components of one lane along the waves. */
  private stratify(lane: number, path: number): void {
    const { buffer, waves, shifts, multipliers, width, together, sums, changes } = this;
    const { paths } = this.rule;
    const scale = 1 / Math.sqrt(together);
    for (let step = 0; step < sums.length; step++) {
      let total = 0;
      for (let k = step * width + lane, end = k + together; k < end; k++) total += buffer[k];
      sums[step] = scale * total;
      changes[step] = 0;
    }
    for (let w = 0, n = lane; w < waves.length; w++, n += width / together) {
      const wave = waves[w];
      let along = 0;
      for (let step = 0; step < sums.length; step++) along += wave[step] * sums[step];
      const uniform = ((path * multipliers[n]) % paths) / paths + shifts[n];
      // Folding the rule at its middle suits integrands that are not periodic.
      const change =
        scale * (normalAt(Math.abs(2 * (uniform < 1 ? uniform : uniform - 1) - 1) || 0.5) - along);
      for (let step = 0; step < sums.length; step++) changes[step] += change * wave[step];
    }
    for (let step = 0; step < sums.length; step++)
      for (let k = step * width + lane, end = k + together; k < end; k++) buffer[k] += changes[step];
  }

  override normals(out: Float64Array, count: number): void {
    const { buffer } = this;
    if (this.used + count > buffer.length) return super.normals(out, count);
    for (let k = 0; k < count; k++) out[k] = buffer[this.used + k];
    this.used += count;
  }
}
