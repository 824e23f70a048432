// xoshiro128++ (Blackman and Vigna) with a ziggurat for normals (Marsaglia and Tsang). It is written here
// because @stdlib's ziggurat takes five times as long a normal, and 28 µs to seed a stream.

const LAYERS = 256;
const TAIL_START = 3.6541528853610088;
const LAYER_AREA = 0.00492867323399;
const HALF_RANGE = 2 ** 23;

const bell = (x: number): number => Math.exp(-0.5 * x * x);

/** Right edges of the layers, from the base up. The base is widened to stand for the tail as well. */
const edges = new Float64Array(LAYERS + 1);
edges[0] = LAYER_AREA / bell(TAIL_START);
edges[1] = TAIL_START;
for (let i = 2; i < LAYERS; i++) {
  edges[i] = Math.sqrt(-2 * Math.log(LAYER_AREA / edges[i - 1] + bell(edges[i - 1])));
}
const heights = edges.map(bell);
const widths = edges.map((edge) => edge / HALF_RANGE);
/** Positions below this lie wholly under the curve. */
const cores = Int32Array.from({ length: LAYERS }, (_, i) => (HALF_RANGE * edges[i + 1]) / edges[i] + 0.5);

/** A bijection on 32 bits in which each input bit reaches every output bit. */
function scramble(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

/** A random stream. Draws go into arrays, since a returned double may be boxed on the heap. */
export class Random {
  /** Copy it out and back to replay the stream. */
  readonly state = new Int32Array(4);
  private readonly spare = new Float64Array(2);

  /** Starts the stream that a list of safe integers names. */
  seed(...keys: number[]): this {
    for (let lane = 0; lane < 4; lane++) {
      let word = scramble(Math.imul(lane + 1, 0x9e3779b9));
      for (const key of keys) {
        word = scramble(word + (key | 0));
        word = scramble(word + Math.floor(key / 2 ** 32) + lane + 1);
      }
      this.state[lane] = word;
    }
    this.state[0] |= 1; // The all-zero state is a fixed point.
    return this;
  }

  /** A whole number of 52 bits, to name another stream by. */
  key(): number {
    this.uniforms(this.spare, 2);
    return Math.floor(this.spare[0] * 2 ** 20) * 2 ** 32 + Math.floor(this.spare[1] * 2 ** 32);
  }

  /** Writes the state of a new stream, made of this one's next draws. */
  fork(state: Int32Array): void {
    for (let lane = 0; lane < state.length; lane++) {
      this.uniforms(this.spare, 1);
      state[lane] = scramble(this.spare[0] * 2 ** 32);
    }
    state[0] |= 1;
  }

  /** Fills the start of `out` with uniforms strictly between 0 and 1. */
  uniforms(out: Float64Array, count: number): void {
    const state = this.state;
    for (let i = 0; i < count; i++) {
      const a = state[0];
      const b = state[1];
      const c = state[2] ^ a;
      const e = state[3] ^ b;
      const total = (a + state[3]) | 0;
      state[0] = a ^ e;
      state[1] = b ^ c;
      state[2] = c ^ (b << 9);
      state[3] = (e << 11) | (e >>> 21);
      out[i] = (((((total << 7) | (total >>> 25)) + a) >>> 0) + 0.5) / 2 ** 32;
    }
  }

  uniform(): number {
    this.uniforms(this.spare, 1);
    return this.spare[0];
  }

  /** Fills the start of `out` with standard normals. */
  normals(out: Float64Array, count: number): void {
    for (let i = this.easyNormals(out, 0, count); i < count; i = this.easyNormals(out, i, count)) {
      if (this.settle(out, i)) i++;
    }
  }

  /**
   * Draws until a candidate falls outside the core of its layer, and returns its index. The generator's step is
   * repeated here so that the state stays in registers.
   */
  private easyNormals(out: Float64Array, start: number, count: number): number {
    const state = this.state;
    let a = state[0];
    let b = state[1];
    let c = state[2];
    let e = state[3];
    const layerWidths = widths;
    const layerCores = cores;
    let i = start | 0;
    for (const end = count | 0; i < end; i = (i + 1) | 0) {
      const total = (a + e) | 0;
      const bits = (((total << 7) | (total >>> 25)) + a) | 0;
      const shifted = b << 9;
      c ^= a;
      e ^= b;
      b ^= c;
      a ^= e;
      c ^= shifted;
      e = (e << 11) | (e >>> 21);
      const layer = bits & 0xff;
      const position = bits >> 8;
      out[i] = (position + 0.5) * layerWidths[layer];
      if ((position ^ (position >> 31)) >= layerCores[layer]) {
        this.spare[0] = layer;
        break;
      }
    }
    state[0] = a;
    state[1] = b;
    state[2] = c;
    state[3] = e;
    return i;
  }

  /** Accepts or rejects the candidate in a wedge, or replaces it with a draw from the tail. */
  private settle(out: Float64Array, i: number): boolean {
    const spare = this.spare;
    const layer = spare[0] | 0;
    if (layer > 0) {
      this.uniforms(spare, 1);
      const height = heights[layer] + spare[0] * (heights[layer + 1] - heights[layer]);
      return height < Math.exp(-0.5 * out[i] * out[i]);
    }
    for (;;) {
      this.uniforms(spare, 2);
      const excess = -Math.log(spare[0]) / TAIL_START;
      if (-2 * Math.log(spare[1]) <= excess * excess) continue;
      out[i] = Math.sign(out[i]) * (TAIL_START + excess);
      return true;
    }
  }
}

/** Fills `out` with ±`size`. */
export function randomSigns(out: Float64Array, size: number, random: Random): Float64Array {
  random.uniforms(out, out.length);
  for (let k = 0; k < out.length; k++) out[k] = out[k] < 0.5 ? -size : size;
  return out;
}
