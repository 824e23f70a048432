import type { DeadlineTimer } from '../core/calling/meter.js';
import { UNSET } from '../core/doubles.js';
import type { Clock, Coefficient } from '../core/model/functions.js';
import type { Machine, Model } from '../core/model/model.js';
import type { Random } from '../core/sampling/random.js';
import type { Diffusion, Move } from './stepping/diffusion.js';
import { identity, multiply, StepWeights, type FlatMatrix } from './stepping/gaussian-step.js';
import { SkewedNormals, type SquareRootEdge } from './stepping/square-root-edges.js';

/** About this many normals are drawn at a time. */
const BATCH = 128;

/** Steps `from` up to `to` of a batch that begins at `start`. `t` is the clock that the coefficients read. */
type Stretch = Clock & Record<'start' | 'h' | 'increment' | 'from' | 'to', number>;

/** It is copied as text, like the call loops, so that each problem's μ and σ are inlined in a loop of its own. */
function eulerLoop(
  mu: Coefficient,
  sigma: Coefficient,
  stretch: Stretch,
  phases: Float64Array,
  drawn: Float64Array,
  skewed: SkewedNormals | null,
  x: Float64Array,
): void {
  const normals = skewed?.values ?? drawn;
  const { start, h, increment } = stretch;
  const { values, columns } = sigma;
  const drift = mu.values;
  const d = x.length;
  for (let step = stretch.from; step < stretch.to; step++) {
    stretch.t = start + (step + phases[step]) * h;
    mu.update(stretch, x);
    sigma.update(stretch, x);
    skewed?.skew(x, stretch, drawn, step * (columns || d));
    const at = skewed ? 0 : step * (columns || d);
    if (columns === 0)
      for (let i = 0; i < d; i++) x[i] += drift[i] * h + values[i] * normals[at + i] * increment;
    else
      for (let i = 0, k = 0; i < d; i++) {
        let noise = 0;
        for (let j = 0; j < columns; j++) noise += values[k++] * normals[at + j];
        x[i] += drift[i] * h + noise * increment;
      }
  }
}

/**
 * X' = X + μ(t, X) h + σ(t, X) √h G, in equal steps. The weak error is of order h. The cloud fans out on the
 * first step, which also gives the weights, and shares the later draws.
 *
 * t is uniform within the step. On a fixed grid, a coefficient that is periodic in t or changes late could look
 * the same at two step sizes, and its bias would go unseen.
 */
export class EulerDiffusion implements Diffusion {
  readonly exact = false;
  readonly exactWeights = false;
  readonly separable = false;
  readonly proportional = false;
  readonly driving = 'all';
  readonly sharesWeights: boolean;
  readonly cost: Diffusion['cost'];
  /** The normals of a batch of steps, and where in each step the coefficients are read. */
  private readonly normals: Float64Array;
  private readonly phases: Float64Array;
  private readonly first: Float64Array;
  private readonly second: Float64Array;
  private readonly noise: Float64Array;
  private readonly unit: FlatMatrix;
  private readonly stretch: Stretch = { t: UNSET, start: UNSET, h: UNSET, increment: UNSET, from: 0, to: 0 };
  private readonly skewed: SkewedNormals | null;
  private readonly loop: typeof eulerLoop;
  private stepWeights: StepWeights | null = null;

  constructor(
    private readonly model: Pick<Model, 'd' | 'mu' | 'sigma'> & {
      machine: Pick<Machine, 'isolate'>;
      problem: object;
    },
    private readonly timer: DeadlineTimer,
    edges: SquareRootEdge[],
  ) {
    this.skewed = edges.length > 0 ? new SkewedNormals(model, edges) : null;
    const { d, sigma } = model;
    const draws = sigma.columns || d;
    this.sharesWeights = sigma.constant;
    this.phases = new Float64Array(2 * Math.ceil(BATCH / (2 * draws)));
    this.normals = new Float64Array(draws * this.phases.length);
    this.first = this.normals.subarray(0, draws);
    this.second = this.normals.subarray(draws, 2 * draws);
    this.noise = new Float64Array(d);
    this.unit = identity(d);
    this.loop = model.machine.isolate(eulerLoop, model.problem);
    this.cost = {
      draw: 8 + 6 * draws,
      point: 25 + 4 * d + 25 * edges.length + (sigma.constant ? 1.5 : 4) * sigma.values.length,
    };
  }

  advance(move: Move, random: Random): void {
    const { stretch, timer } = this;
    const { mu, sigma } = this.model;
    const { from, to, weights, steps, merged } = move;
    const root = Math.sqrt((stretch.h = move.dt / steps));
    const fans = weights || !this.skewed;
    for (let k = 0; !fans && k < to.data.length; k += from.data.length) to.data.set(from.data, k);
    for (let done = 0; done < steps; done += stretch.to) {
      stretch.start = move.t + done * stretch.h;
      stretch.from = done === 0 && fans ? 1 : 0;
      stretch.to = Math.min(steps - done, this.phases.length >> (merged - 1));
      this.draw(stretch.to, move, random);
      if (done === 0 && fans) this.fanOut(move);
      for (let p = 0; p < to.count && stretch.from < stretch.to; p++) {
        if ((timer.callsLeft -= stretch.to) < 0) timer.poll();
        stretch.increment = weights || p < from.count ? root : -root;
        this.loop(mu, sigma, stretch, this.phases, this.normals, this.skewed, to.points[p]);
      }
    }
  }

  /** The first step, on which each point's fan shares its coefficients. */
  private fanOut({ from, to, weights, t }: Move): void {
    const { stretch, noise, first } = this;
    const { d, mu, sigma } = this.model;
    const { h } = stretch;
    const root = Math.sqrt(h);
    const target = to.data;
    stretch.t = t + this.phases[0] * h;
    for (let p = 0; p < from.count; p++) {
      const x = from.points[p];
      const changes = p === 0 || !sigma.constant;
      mu.update(stretch, x);
      if (changes) {
        sigma.update(stretch, x);
        multiply(sigma, first, noise);
      }
      for (let q = p, branch = 0; q < to.count; q += from.count, branch++) {
        const increment = branch === 0 ? root : branch === 1 ? -root : 0;
        for (let i = 0; i < d; i++) target[q * d + i] = x[i] + mu.values[i] * h + noise[i] * increment;
      }
      if (!weights || !changes) continue;
      this.stepWeights ??= new StepWeights(d, sigma.columns > 0);
      this.stepWeights.factor(this.unit, sigma, weights.layout);
      this.stepWeights.noiseScale = root;
      this.stepWeights.form(weights, p, first);
    }
  }

  private draw(steps: number, { merged, split }: Move, random: Random): void {
    const { normals, phases } = this;
    const draws = this.first.length;
    const { mu, sigma } = this.model;
    const varies = !(mu.constant && sigma.constant);
    // A move that is split draws as two would: the time of each half, and then its noise.
    const isSplit = varies && !Number.isNaN(split);
    const count = isSplit ? 1 : steps * merged;
    if (varies) random.uniforms(phases, count);
    random.normals(normals, count * draws);
    if (isSplit) {
      phases[1] = random.uniform();
      random.normals(this.second, draws);
    }
    if (merged === 1) return;
    const part = Number.isNaN(split) ? 0.5 : split;
    const first = Math.sqrt(part);
    const second = Math.sqrt(1 - part);
    for (let step = 0; step < steps; step++) {
      for (let k = step * draws, end = k + draws, pair = 2 * k; k < end; k++, pair++)
        normals[k] = first * normals[pair] + second * normals[pair + draws];
      // The time of one of the two half steps, picked by a low bit.
      const later = phases[2 * step + 1];
      phases[step] = (later * 2 ** 24) & 1 ? phases[2 * step] / 2 : (1 + later) / 2;
    }
  }
}
