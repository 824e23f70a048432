import normalQuantile from '@stdlib/stats-base-dists-normal-quantile';
import type { Draws } from '../api/problem.js';
import { UNSET } from '../doubles.js';
import { Random } from './random.js';

export const normalAt = (uniform: number): number => normalQuantile(uniform, 0, 1);

/** Independent draws from a stream, as a user's function gets them. */
export class FreeDraws implements Draws {
  private readonly value = new Float64Array(1);

  constructor(readonly random = new Random()) {}

  readonly uniform = (): number => this.random.uniform();
  readonly normal = (): number => (this.random.normals(this.value, 1), this.value[0]);
}

/** Without a stream, this many draws of each point are at the middles of their strata. Later ones are shifted, so that a loop that rejects ends. */
const CENTRED = 64;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/**
 * Sidi's periodising transform: a draw is v − c·sin(2πv)/2π for a uniform v, and weighs 1 − c·cos(2πv). The weights of a set add up to its count. With this c,
 * either tail is drawn 100 times as often as it comes, and no more, so that no draw lands absurdly far out.
 */
const PERIODISING = 0.99;

/** Several times as fast as `% 1`. */
const fractionOf = (value: number): number => value - Math.floor(value);

/**
 * The draws of several calls, as the points of a rank-1 lattice rule: the nth draw of each call lies in a stratum of its own. With shifts from
 * a stream, each call alone gets independent uniforms, so a mean over the calls has no bias, and far less noise.
 */
export class StratifiedDraws implements Draws {
  /** After a call: its weight in the mean, which is 1 unless the set is periodised. */
  weight = UNSET;
  private readonly shifts: number[] = [];
  private known = 0;
  private count = 1;
  private point = 0;
  private slot = 0;
  private periodised = false;

  constructor(private readonly random: Random | null) {}

  /** Begins a set of calls. `count` is a power of 2. If `periodised`, the strata of each call's first draw narrow towards 0 and 1. */
  open(count: number, periodised = false): void {
    this.count = count;
    this.periodised = periodised;
    this.known = 0;
  }

  /** Begins one of them. */
  moveTo(point: number): this {
    this.point = point;
    this.slot = 0;
    this.weight = 1;
    return this;
  }

  readonly uniform = (): number => {
    const { count, shifts, random } = this;
    const slot = this.slot++;
    const stride = slot === 0 ? 1 : Math.floor(count * fractionOf(slot * GOLDEN)) | 1;
    if (slot === this.known)
      shifts[this.known++] =
        random?.uniform() ?? (slot < CENTRED ? (stride * slot + 0.5) / count : slot * GOLDEN);
    const even = fractionOf(((this.point * stride) % count) / count + shifts[slot]);
    if (slot > 0 || !this.periodised) return even;
    const angle = 2 * Math.PI * even;
    this.weight = 1 - PERIODISING * Math.cos(angle);
    return even - (PERIODISING * Math.sin(angle)) / (2 * Math.PI);
  };

  readonly normal = (): number => normalAt(this.uniform());
}
