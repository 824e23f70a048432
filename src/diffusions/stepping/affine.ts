import { UNSET } from '../../core/doubles.js';
import type { Layout } from '../../core/model/layout.js';
import { fanOut, type Increment } from '../../core/sampling/antithetic.js';
import type { Random } from '../../core/sampling/random.js';
import type { Diffusion, Move } from './diffusion.js';
import { identity, multiply, StepWeights, type FlatMatrix } from './gaussian-step.js';

/** X' = AX + B + sCG over one move. */
export interface AffineStep {
  readonly a: FlatMatrix;
  readonly b: Float64Array;
  readonly c: FlatMatrix;
  /** Whether A and C are always multiples of the identity, and B the same in each coordinate. */
  readonly isotropic: boolean;
  /** The factor s. A step that keeps A and C and varies only s needs just one inversion. */
  noiseScale: number;
  /** Sets the coefficients for this move, and says whether A or C changed. */
  prepare(move: Move): boolean;
}

/** Samples a Gaussian transition exactly. */
export class AffineDiffusion implements Diffusion {
  readonly exact = true;
  readonly exactWeights = true;
  readonly sharesWeights = true;
  readonly proportional = false;
  readonly separable: boolean;
  readonly cost: Diffusion['cost'];
  private readonly normals: Float64Array;
  /** The diagonal part of the step. A dense A or C is applied beforehand, and is the identity here. */
  private readonly increment: Increment;
  private stepWeights: StepWeights | null = null;
  /** The layout for which the inverse in `stepWeights` holds. */
  private factored: Layout | null = null;

  constructor(
    private readonly step: AffineStep,
    readonly driving?: 'all',
  ) {
    const d = step.b.length;
    this.separable = step.a.columns === 0;
    this.normals = new Float64Array(step.c.columns || d);
    const diagonalOf = (matrix: FlatMatrix): Float64Array =>
      (matrix.columns === 0 ? matrix : identity(d)).values;
    const noise = step.c.columns === 0 ? this.normals : new Float64Array(d);
    this.increment = {
      scale: diagonalOf(step.a),
      shift: step.b,
      spread: diagonalOf(step.c),
      noise,
      factor: UNSET,
      isotropic: step.isotropic,
    };
    this.cost = { draw: 40 + 6 * this.normals.length + step.c.values.length, point: step.a.values.length };
  }

  advance(move: Move, random: Random): void {
    const { step, normals, increment } = this;
    const { from, to, weights } = move;
    if (step.prepare(move)) this.factored = null;
    random.normals(normals, normals.length);
    increment.factor = step.noiseScale;
    if (step.c.columns > 0) multiply(step.c, normals, increment.noise);
    if (!this.separable) for (let p = 0; p < from.count; p++) multiply(step.a, from.points[p], to.points[p]);
    fanOut(from, to, move.fan, increment, this.separable ? from.data : to.data);
    if (!weights) return;
    this.stepWeights ??= new StepWeights(from.d, step.a.columns + step.c.columns > 0, step.isotropic);
    if (this.factored !== weights.layout) {
      this.factored = null;
      this.stepWeights.factor(step.a, step.c, weights.layout);
      this.factored = weights.layout;
    }
    this.stepWeights.noiseScale = step.noiseScale;
    this.stepWeights.form(weights, 0, normals);
  }
}
