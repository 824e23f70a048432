import { sum } from '../../core/arrays.js';
import { Cloud } from '../../core/sampling/cloud.js';
import { Random } from '../../core/sampling/random.js';
import { correlate, type CorrelationFactor } from '../stepping/correlation.js';
import { Move, type Diffusion } from '../stepping/diffusion.js';

/** A part that moves, by its own sampler. Its `driving` normals are `count` of those of a step, from `offset` on. */
export interface Mover {
  diffusion: Diffusion;
  first: number;
  size: number;
  offset: number;
  count: number;
}

/** Hands a part its share of each half step's normals, which are drawn and correlated for all parts when the first asks. */
class SharedNormals extends Random {
  private source: Random = new Random();
  private readonly independent: Float64Array;
  private readonly halves: Float64Array[];
  private drawn = 0;
  private offset = 0;
  private half = 0;
  /** Unless it is NaN, the two halves are summed, the first over this part of the step. */
  private split = NaN;

  constructor(
    width: number,
    private readonly factor: CorrelationFactor | null,
  ) {
    super();
    [this.independent, ...this.halves] = [0, 1, 2].map(() => new Float64Array(width));
  }

  beginStep(source: Random): void {
    this.source = source;
    this.drawn = 0;
  }

  turnTo({ offset }: Mover, half: number, split: number): void {
    this.split = split;
    this.offset = offset;
    this.half = half;
  }

  override uniforms(out: Float64Array, count: number): void {
    this.source.uniforms(out, count);
  }

  private nextHalf(): Float64Array {
    const { independent, factor } = this;
    const own = this.halves[this.half];
    if (this.half++ === this.drawn) {
      this.source.normals(factor ? independent : own, own.length);
      if (factor) correlate(factor, independent, own);
      this.drawn++;
    }
    return own;
  }

  override normals(out: Float64Array, count: number): void {
    const { offset, split } = this;
    const first = this.nextHalf();
    const second = Number.isNaN(split) ? null : this.nextHalf();
    for (let k = 0; k < count; k++)
      out[k] = second
        ? Math.sqrt(split) * first[offset + k] + Math.sqrt(1 - split) * second[offset + k]
        : first[offset + k];
  }
}

/** Processes side by side. Correlating the normals of their own steps is exact only as those get short. */
export class JoinedDiffusion implements Diffusion {
  readonly exact: boolean;
  readonly exactWeights = false;
  readonly sharesWeights = false;
  readonly separable = false;
  readonly proportional: boolean;
  readonly cost: Diffusion['cost'];
  private readonly moves: Move[];
  private readonly shared: SharedNormals;
  /** The points of a cloud each replay this stream. */
  private readonly replayed = new Random();
  private readonly firstState = new Int32Array(4);

  constructor(
    private readonly movers: Mover[],
    private readonly factor: CorrelationFactor | null,
  ) {
    const all = movers.map(({ diffusion }) => diffusion);
    this.exact = !factor && all.every(({ exact }) => exact);
    this.proportional = all.length > 0 && all.every(({ proportional }) => proportional);
    this.cost = { draw: 10, point: 10 + sum(all.map(({ cost }) => 20 + cost.draw + cost.point)) };
    this.moves = movers.map(({ size }) => new Move(new Cloud(1, size), 1));
    this.shared = new SharedNormals(sum(movers.map(({ count }) => count)), factor);
  }

  advance(move: Move, stream: Random): void {
    const { from, to } = move;
    const steps = this.exact ? 1 : move.steps;
    const random = to.count > 1 ? this.replayed : stream;
    for (let q = 0; q < to.count; q++) {
      const [x, start] = [to.points[q], from.points[q % from.count]];
      if (to.count > 1 && q % from.count === 0) stream.fork(this.firstState);
      if (to.count > 1) random.state.set(this.firstState);
      for (let i = 0; i < x.length; i++) x[i] = start[i];
      for (let step = 0; step < steps; step++) this.step(x, move, step, steps, random);
    }
  }

  /** A merged step draws as its two halves would. A part with a bias or a correlation takes them as one, and any other takes them in turn. */
  private step(x: Float64Array, whole: Move, step: number, steps: number, random: Random): void {
    const { movers, moves, shared } = this;
    const merged = this.exact ? 1 : whole.merged;
    const split = merged === 1 ? NaN : Number.isNaN(whole.split) ? 0.5 : whole.split;
    const dt = whole.dt / steps;
    shared.beginStep(random);
    for (let turn = -1; turn < merged; turn++)
      for (let n = 0; n < movers.length; n++) {
        const [mover, move] = [movers[n], moves[n]];
        const { diffusion, first, size } = mover;
        const inTurn = diffusion.exact && !(this.factor && mover.count > 0);
        if (inTurn === turn < 0) continue;
        move.t = whole.t + step * dt + (turn === 1 ? split * dt : 0);
        move.dt = turn < 0 || merged === 1 ? dt : dt * (turn === 0 ? split : 1 - split);
        move.merged = diffusion.exact ? 1 : merged;
        move.split = diffusion.exact ? NaN : split;
        for (let i = 0; i < size; i++) move.from.data[i] = x[first + i];
        shared.turnTo(mover, Math.max(turn, 0), diffusion.exact && !inTurn ? split : NaN);
        diffusion.advance(move, diffusion.driving === 'all' && !this.exact ? shared : random, shared);
        for (let i = 0; i < size; i++) x[first + i] = move.to.data[i];
      }
  }
}
