import { range } from '../arrays.js';
import { normalAt } from './draws.js';
import { Random } from './random.js';

/** The directions that are stratified. Each costs a normal quantile for every path. */
const MOST_DIRECTIONS = 9;
/** Beyond this many normals in a step, only their sum is stratified. */
const FEW_NORMALS = 3;
/** The paths in a batch, and the multiplier of Korobov's rule, which spreads them best over pairs of the directions. */
export const BATCH = { paths: 251, multiplier: 115 };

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
 * are the points of a randomly shifted lattice rule, so its mean has far less noise where those directions carry the payoff.
 */
export class StratifiedPaths extends Random {
  private readonly waves: Float64Array[];
  /** A direction is a wave in this many neighbouring normals of each step: one, or all. */
  private readonly together: number;
  private readonly buffer: Float64Array;
  private readonly shifts: Float64Array;
  private used = 0;

  /** A path is expected to take `steps` draws of `width` normals. Any further ones are plain. */
  constructor(
    steps: number,
    private readonly width: number,
  ) {
    super();
    this.together = width <= FEW_NORMALS ? 1 : width;
    const lanes = width / this.together;
    this.waves = wavesOf(steps, Math.min(steps, Math.floor(MOST_DIRECTIONS / Math.max(lanes, 1.5))));
    this.buffer = new Float64Array(steps * width);
    this.shifts = new Float64Array(this.waves.length * lanes);
  }

  beginBatch(): void {
    this.uniforms(this.shifts, this.shifts.length);
  }

  beginPath(path: number): void {
    const { buffer, waves, shifts, width, together } = this;
    const lanes = width / together;
    const scale = 1 / Math.sqrt(together);
    super.normals(buffer, buffer.length);
    for (let n = 0, place = path; n < shifts.length; n++, place = (place * BATCH.multiplier) % BATCH.paths) {
      const wave = waves[(n / lanes) | 0];
      const first = n % lanes;
      let along = 0;
      for (let step = 0; step < wave.length; step++)
        for (let k = step * width + first, end = k + together; k < end; k++) along += wave[step] * buffer[k];
      const uniform = place / BATCH.paths + shifts[n];
      // Folding the rule at its middle suits integrands that are not periodic.
      const wanted = normalAt(Math.abs(2 * (uniform < 1 ? uniform : uniform - 1) - 1) || 0.5);
      const change = scale * (wanted - scale * along);
      for (let step = 0; step < wave.length; step++)
        for (let k = step * width + first, end = k + together; k < end; k++) buffer[k] += change * wave[step];
    }
    this.used = 0;
  }

  override normals(out: Float64Array, count: number): void {
    const { buffer } = this;
    if (this.used + count > buffer.length) return super.normals(out, count);
    for (let k = 0; k < count; k++) out[k] = buffer[this.used + k];
    this.used += count;
  }
}
