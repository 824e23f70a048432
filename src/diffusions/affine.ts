import { fanOut } from '../core/antithetic.js';
import type { Layout } from '../core/layout.js';
import type { Random } from '../core/random.js';
import type { Diffusion, Move } from './diffusion.js';
import { identity, multiply, StepWeights, type FlatMatrix } from './gaussian-step.js';

/** X' = AX + B + sCG over one move. */
export interface AffineStep {
  readonly a: FlatMatrix;
  readonly b: Float64Array;
  readonly c: FlatMatrix;
  /** The factor s. A step that keeps A and C and varies only s needs just one inversion. */
  noiseScale: number;
  /** Sets the coefficients for this move, and says whether A or C changed. */
  prepare(move: Move): boolean;
}

/** Samples a Gaussian transition exactly. */
export class AffineDiffusion implements Diffusion {
  readonly exact = true;
  readonly sharesWeights = true;
  readonly proportional = false;
  readonly separable: boolean;
  readonly cost: Diffusion['cost'];
  private readonly normals: Float64Array;
  private readonly noise: Float64Array;
  private readonly ones: Float64Array;
  private stepWeights: StepWeights | null = null;
  /** The layout for which the inverse in `stepWeights` holds. */
  private factored: Layout | null = null;

  constructor(private readonly step: AffineStep) {
    const d = step.b.length;
    this.separable = step.a.columns === 0;
    this.normals = new Float64Array(step.c.columns || d);
    this.noise = new Float64Array(d);
    this.ones = identity(d).values;
    this.cost = { draw: 40 + 6 * this.normals.length + step.c.values.length, point: step.a.values.length };
  }

  advance(move: Move, random: Random): void {
    const { step, normals, noise } = this;
    const { from, to, weights } = move;
    if (step.prepare(move)) this.factored = null;
    random.normals(normals, normals.length);
    const scale = step.noiseScale;
    if (step.c.columns === 0) {
      const c = step.c.values;
      for (let i = 0; i < noise.length; i++) noise[i] = c[i] * normals[i] * scale;
    } else {
      multiply(step.c, normals, noise);
      for (let i = 0; i < noise.length; i++) noise[i] *= scale;
    }
    if (this.separable) fanOut(from, to, step.a.values, step.b, noise);
    else this.fanOutDense(move);
    if (!weights) return;
    this.stepWeights ??= new StepWeights(from.d, step.a.columns + step.c.columns > 0);
    if (this.factored !== weights.layout) {
      this.factored = null;
      this.stepWeights.factor(step.a, step.c, weights.layout);
      this.factored = weights.layout;
    }
    this.stepWeights.noiseScale = scale;
    this.stepWeights.form(weights, 0, normals);
  }

  private fanOutDense({ from, to }: Move): void {
    for (let p = 0; p < from.count; p++) multiply(this.step.a, from.points[p], to.points[p]);
    fanOut(from, to, this.ones, this.step.b, this.noise, to.data);
  }
}
