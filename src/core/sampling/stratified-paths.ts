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

/** Steps are stratified in at most this many blocks. A path that ends early never draws the steps of its later ones. */
export const MOST_BLOCKS = 16;

/**
 * A stream for a batch of paths. Each path alone gets independent normals. Over the batch, their components along a few directions
 * are the points of a randomly shifted rank-1 lattice rule, so its mean has far less noise where those directions carry the payoff.
 * Within a block, a Brownian bridge fills in the steps.
 */
export class StratifiedPaths extends Random {
  private readonly waves: Float64Array[];
  /** A direction is a wave in this many neighbouring normals of each block: one, or all. */
  private readonly together: number;
  private readonly rule: typeof BATCH;
  private readonly stepsInBlock: number;
  /** Each block's normals, and those of the block that the path is in. */
  private readonly blocks: Float64Array;
  private readonly buffer: Float64Array;
  private readonly shifts: Float64Array;
  private readonly multipliers: Int32Array;
  /** For each block: the sum of a lane's normals, and what is added to each of them. */
  private readonly sums: Float64Array;
  private readonly changes: Float64Array;
  /** All other normals of a path are from a stream of its own, so that its length leaves later paths alone. */
  private readonly own = new Random();
  private readonly firstState = new Int32Array(4);
  private sign = 1;
  private block = 0;
  private used = 0;

  /** A path is expected to take `steps` draws of `width` normals. Any further ones are plain. A batch has the `paths` of one of the `RULES`. */
  constructor(
    steps: number,
    private readonly width: number,
    paths = BATCH.paths,
  ) {
    super();
    const rule = (this.rule = RULES.find((own) => own.paths === paths)!);
    this.stepsInBlock = Math.ceil(steps / MOST_BLOCKS);
    const blocks = Math.ceil(steps / this.stepsInBlock);
    this.together = width <= FEW_NORMALS ? 1 : width;
    const lanes = width / this.together;
    this.waves = wavesOf(blocks, Math.min(blocks, Math.floor(MOST_DIRECTIONS / Math.max(lanes, 1.5))));
    this.blocks = new Float64Array(blocks * width);
    this.buffer = this.stepsInBlock > 1 ? new Float64Array(this.stepsInBlock * width) : this.blocks;
    this.shifts = new Float64Array(this.waves.length * lanes);
    this.multipliers = new Int32Array(this.shifts.length).fill(1);
    for (let n = 1; n < this.shifts.length; n++)
      this.multipliers[n] = (this.multipliers[n - 1] * rule.multiplier) % rule.paths;
    this.sums = new Float64Array(blocks);
    this.changes = new Float64Array(blocks);
  }

  beginBatch(): void {
    this.uniforms(this.shifts, this.shifts.length);
  }

  beginPath(path: number): void {
    const { blocks, width, together } = this;
    super.normals(blocks, blocks.length);
    for (let lane = 0; lane < width / together && this.rule.paths > 1; lane++) this.stratify(lane, path);
    this.fork(this.firstState);
    this.rewind(1);
  }

  /** Begins the antithetic twin of the last path. */
  beginMirrored(): void {
    const { blocks } = this;
    for (let k = 0; k < blocks.length; k++) blocks[k] = -blocks[k];
    this.rewind(-1);
  }

  private rewind(sign: number): void {
    const isWhole = this.buffer === this.blocks;
    for (let k = 0; k < this.firstState.length; k++) this.own.state[k] = this.firstState[k];
    this.sign = sign;
    this.block = isWhole ? this.sums.length : 0;
    this.used = isWhole ? 0 : this.buffer.length;
  }

  /** Sets the components of one lane along the waves. */
  private stratify(lane: number, path: number): void {
    const { blocks, waves, shifts, multipliers, width, together, sums, changes } = this;
    const { paths } = this.rule;
    const scale = 1 / Math.sqrt(together);
    for (let block = 0; block < sums.length; block++) {
      let total = 0;
      for (let k = block * width + lane, end = k + together; k < end; k++) total += blocks[k];
      sums[block] = scale * total;
      changes[block] = 0;
    }
    for (let w = 0, n = lane; w < waves.length; w++, n += width / together) {
      const wave = waves[w];
      let along = 0;
      for (let block = 0; block < sums.length; block++) along += wave[block] * sums[block];
      const uniform = ((path * multipliers[n]) % paths) / paths + shifts[n];
      // Folding the rule at its middle suits integrands that are not periodic.
      const change =
        scale * (normalAt(Math.abs(2 * (uniform < 1 ? uniform : uniform - 1) - 1) || 0.5) - along);
      for (let block = 0; block < sums.length; block++) changes[block] += change * wave[block];
    }
    for (let block = 0; block < sums.length; block++)
      for (let k = block * width + lane, end = k + together; k < end; k++) blocks[k] += changes[block];
  }

  /** Fills the buffer with the steps of the next block, given their sums. */
  private bridge(): void {
    const { buffer, blocks, width, stepsInBlock, sign } = this;
    const root = Math.sqrt(stepsInBlock);
    this.own.normals(buffer, buffer.length);
    for (let lane = 0; lane < width; lane++) {
      let total = 0;
      for (let k = lane; k < buffer.length; k += width) total += buffer[k];
      const shift = blocks[this.block * width + lane] / root - (sign * total) / stepsInBlock;
      for (let k = lane; k < buffer.length; k += width) buffer[k] = sign * buffer[k] + shift;
    }
    this.block++;
    this.used = 0;
  }

  override normals(out: Float64Array, count: number): void {
    const { buffer } = this;
    for (let k = 0; k < count; k++) {
      if (this.used === buffer.length) {
        if (this.block === this.sums.length)
          return this.own.normals(k > 0 ? out.subarray(k) : out, count - k);
        this.bridge();
      }
      out[k] = buffer[this.used++];
    }
  }
}
