import type { DeadlineTimer } from '../core/calling/meter.js';
import type { Coefficient } from '../core/model.js';
import type { Random } from '../core/sampling/random.js';
import type { Diffusion, Move } from './stepping/diffusion.js';
import { identity, multiply, StepWeights, type FlatMatrix } from './stepping/gaussian-step.js';

/**
 * X' = X + μ(t, X) h + σ(t, X) √h G, in equal steps. The weak error is of order h. The cloud fans out on the
 * first step, which also gives the weights, and shares the later draws.
 *
 * t is uniform within the step. On a fixed grid, a coefficient that is periodic in t or changes late could look
 * the same at two step sizes, and its bias would go unseen.
 */
export class EulerDiffusion implements Diffusion {
  readonly exact = false;
  readonly separable = false;
  readonly proportional = false;
  readonly sharesWeights: boolean;
  readonly cost: Diffusion['cost'];
  private readonly normals: Float64Array;
  private readonly extra: Float64Array;
  private readonly noise: Float64Array;
  private readonly unit: FlatMatrix;
  private readonly phases = new Float64Array(2);
  private readonly clock = { t: 0.5 };
  private stepWeights: StepWeights | null = null;

  constructor(
    private readonly mu: Coefficient,
    private readonly sigma: Coefficient,
    private readonly timer: DeadlineTimer,
  ) {
    const d = mu.values.length;
    this.sharesWeights = sigma.constant;
    this.normals = new Float64Array(sigma.columns || d);
    this.extra = new Float64Array(this.normals.length);
    this.noise = new Float64Array(d);
    this.unit = identity(d);
    this.cost = {
      draw: 30 + 6 * this.normals.length,
      point: 40 + 5 * d + (sigma.constant ? 1 : 4) * sigma.values.length,
    };
  }

  advance(move: Move, random: Random): void {
    const { mu, sigma, normals, noise, clock, timer } = this;
    const { from, to, weights, steps } = move;
    const { count, d } = from;
    const h = move.dt / steps;
    const root = Math.sqrt(h);
    const target = to.data;
    const drift = mu.values;
    for (let step = 0; step < steps; step++) {
      this.draw(move, random);
      clock.t = move.t + (step + this.phases[0]) * h;
      if (sigma.constant) multiply(sigma, normals, noise);
      const points = step === 0 ? from.points : to.points;
      for (let p = 0; p < points.length; p++) {
        if (--timer.callsLeft < 0) timer.poll();
        const x = points[p];
        mu.update(clock, x);
        if (!sigma.constant) {
          sigma.update(clock, x);
          multiply(sigma, normals, noise);
        }
        if (step > 0) {
          const kick = weights || p < count ? root : -root;
          for (let i = 0; i < d; i++) x[i] += drift[i] * h + noise[i] * kick;
          continue;
        }
        for (let q = p, branch = 0; q < to.count; q += count, branch++) {
          const kick = branch === 0 ? root : branch === 1 ? -root : 0;
          for (let i = 0; i < d; i++) target[q * d + i] = x[i] + drift[i] * h + noise[i] * kick;
        }
        if (weights && (p === 0 || !sigma.constant)) {
          this.stepWeights ??= new StepWeights(d, sigma.columns > 0);
          this.stepWeights.factor(this.unit, sigma, weights.layout);
          this.stepWeights.noiseScale = root;
          this.stepWeights.form(weights, p, normals);
        }
      }
    }
  }

  /** Draws the step's noise, and puts in `phases[0]` where in the step the coefficients are read. */
  private draw({ merged }: Move, random: Random): void {
    const { normals, extra, phases } = this;
    random.uniforms(phases, 1);
    random.normals(normals, normals.length);
    if (merged === 1) return;
    phases[1] = phases[0];
    random.uniforms(phases, 1);
    random.normals(extra, extra.length);
    for (let i = 0; i < normals.length; i++) normals[i] = (normals[i] + extra[i]) * Math.SQRT1_2;
    // The time of one of the two half steps, picked by a low bit.
    phases[0] = (phases[0] * 2 ** 24) & 1 ? phases[1] / 2 : (1 + phases[0]) / 2;
  }
}
