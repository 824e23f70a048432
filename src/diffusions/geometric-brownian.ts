import { listOf, range } from '../core/arrays.js';
import { UNSET } from '../core/doubles.js';
import { record } from '../core/input/checks.js';
import { markedProportional } from '../core/input/coefficient.js';
import { parameter, type Parameter } from '../core/input/parameter.js';
import type { Borrowed, Dynamics, Matrix, Vector } from '../core/api/problem.js';
import { fanOutScaled } from '../core/sampling/antithetic.js';
import type { Random } from '../core/sampling/random.js';
import { formWeights, type WeightMatrix, type Weights } from '../core/sampling/weights.js';
import { BrokenAssumption } from '../core/signals.js';
import { correlate, correlationOf, type CorrelationFactor } from './stepping/correlation.js';
import type { Diffusion, Move } from './stepping/diffusion.js';
import { withSampler } from './stepping/exact-dynamics.js';
import { identity, StepWeights } from './stepping/gaussian-step.js';

/** Below this, ten terms of Taylor's series give exp to rounding, in a third of the time. */
const SMALL_EXPONENT = 0.1;

function exponential(a: number): number {
  if (!(Math.abs(a) < SMALL_EXPONENT)) return Math.exp(a);
  const b = a * a;
  const even = 1 + b * (1 / 2 + b * (1 / 24 + b * (1 / 720 + b * (1 / 40320))));
  return even + a * (1 + b * (1 / 6 + b * (1 / 120 + b * (1 / 5040 + b * (1 / 362880)))));
}

/** X' = X exp((b − s²/2) dt + s √dt LG), where LLᵀ is the correlation. */
export class GeometricDiffusion implements Diffusion {
  readonly exact = true;
  readonly exactWeights = true;
  readonly sharesWeights = false;
  readonly separable = true;
  readonly proportional = true;
  readonly driving = 'all';
  readonly cost: Diffusion['cost'];
  private readonly normals: Float64Array;
  private readonly growth: Float64Array;
  private readonly factor: Float64Array;
  private readonly weightMatrix: WeightMatrix;
  /** LG, and what weights need of L. */
  private readonly noise: Float64Array;
  /** LG up to the last coordinate that has noise. Flags and counters after that need no normal. */
  private readonly noisy: Float64Array;
  private inverse: StepWeights | null = null;
  private dt = NaN;

  constructor(
    private readonly drift: Float64Array,
    private readonly volatility: Float64Array,
    private readonly correlation?: CorrelationFactor,
  ) {
    const d = drift.length;
    this.normals = new Float64Array(d);
    this.noise = correlation ? new Float64Array(d) : this.normals;
    this.noisy = new Float64Array(1 + volatility.findLastIndex((entry) => entry !== 0));
    this.growth = new Float64Array(d);
    this.factor = new Float64Array(d);
    this.weightMatrix = { factor: UNSET, isotropic: false, diagonal: new Float64Array(d), gram: null };
    this.cost = { draw: 40 + 18 * d + (correlation && !correlation.uniform ? (d * d) / 2 : 0), point: 2 * d };
  }

  private setLength(dt: number): void {
    const { drift, volatility, growth } = this;
    this.dt = dt;
    for (let i = 0; i < drift.length; i++) {
      const repeats = i > 0 && drift[i] === drift[i - 1] && volatility[i] === volatility[i - 1];
      growth[i] = repeats ? growth[i - 1] : Math.exp((drift[i] - 0.5 * volatility[i] ** 2) * dt);
    }
  }

  stepInPlace(x: Float64Array, move: Move, random: Random): void {
    const dt = move.dt / move.merged;
    const { volatility, normals, growth, noisy, correlation } = this;
    if (dt !== this.dt) this.setLength(dt);
    random.normals(normals, noisy.length);
    if (correlation) correlate(correlation, normals, noisy);
    const noise = correlation ? noisy : normals;
    const root = Math.sqrt(dt);
    for (let i = 0; i < noisy.length; i++) x[i] *= growth[i] * exponential(volatility[i] * root * noise[i]);
    for (let i = noisy.length; i < x.length; i++) x[i] *= growth[i];
  }

  advance(move: Move, random: Random): void {
    const { drift, volatility, normals, noise, growth, factor } = this;
    const dt = move.dt;
    if (dt !== this.dt) this.setLength(dt);
    random.normals(normals, normals.length);
    if (this.correlation) correlate(this.correlation, normals, noise);
    const root = Math.sqrt(dt);
    for (let i = 0; i < drift.length; i++)
      factor[i] = volatility[i] === 0 ? 1 : Math.exp(volatility[i] * root * noise[i]);
    fanOutScaled(move.from, move.to, growth, factor);
    if (move.weights) this.weigh(move, move.weights);
  }

  /** The weights in y = ln x, carried back by ∂ᵢu = uᵢ/xᵢ and ∂ᵢⱼu = (uᵢⱼ − δᵢⱼuᵢ)/(xᵢxⱼ). */
  private weigh({ from, dt }: Move, weights: Weights): void {
    const { volatility, weightMatrix, correlation } = this;
    if (correlation && !this.inverse) {
      const inverse = new StepWeights(from.d, true);
      inverse.factor(identity(from.d), correlation, weights.layout);
      this.inverse = inverse;
      weightMatrix.gram = inverse.weightMatrix.gram;
    }
    const normals = this.inverse?.applied(this.normals) ?? this.normals;
    const diagonal = weightMatrix.diagonal;
    const { coordinates, rows, columns, hessianStart } = weights.layout;
    if (rows.length > 0) weights.odd ??= new Float64Array(weights.values.length);
    weightMatrix.factor = 1 / Math.sqrt(dt);
    for (let p = 0; p < from.count; p++) {
      const x = from.points[p];
      for (let k = 0; k < coordinates.length; k++) {
        const i = coordinates[k];
        const spread = volatility[i] * x[i];
        if (spread === 0) throw new BrokenAssumption('invertible');
        diagonal[i] = 1 / spread;
      }
      formWeights(weights, p, weightMatrix, normals);
      if (!weights.odd) continue;
      for (let k = 0; k < rows.length; k++) {
        const i = rows[k];
        const v = weightMatrix.factor * diagonal[i] * normals[i];
        if (i === columns[k]) weights.odd[p * weights.stride + hessianStart + k] = -v / x[i];
      }
    }
  }
}

function proportionalTo(rates: Parameter): { into(t: number, x: Borrowed, out: Float64Array): void } {
  return {
    into(_t, x, out) {
      const rate = rates(x.length);
      for (let i = 0; i < x.length; i++) out[i] = rate[i] * x[i];
    },
  };
}

/** σ = diag(s ∘ x) L. Its shape depends on d, so it is a function, whose rows are reused. */
function correlatedVolatility(
  volatility: Parameter,
  correlation: (d: number) => CorrelationFactor,
): (t: number, x: Borrowed) => number[][] {
  let rows: number[][] = [];
  return (_t, x) => {
    const d = x.length;
    const rate = volatility(d);
    const { values } = correlation(d);
    if (rows.length !== d) rows = range(d).map(() => listOf(d, () => 0));
    for (let i = 0; i < d; i++) for (let j = 0; j <= i; j++) rows[i][j] = rate[i] * x[i] * values[i * d + j];
    return rows;
  };
}

/**
 * Geometric Brownian coordinates, sampled exactly:
 *
 * $$dX_i = b_i X_i\,dt + s_i X_i\,dW_i, \qquad dW_i\,dW_j = \rho_{ij}\,dt.$$
 *
 * `drift` and `volatility` are each a number or a vector. `correlation` is one number for all pairs, or a matrix, which
 * may be singular. The default is 0. $\sigma$ is $\mathrm{diag}(s_i x_i)$ times the matrix's lower Cholesky factor.
 *
 * @example
 * ```ts
 * import { geometricBrownian, solve } from 'nested-pde';
 *
 * const stocks = geometricBrownian({
 *   drift: 0.05,
 *   volatility: [0.2, 0.3],
 *   correlation: 0.5,
 * });
 * const call = solve({
 *   ...stocks,
 *   x0: [100, 100],
 *   T: 1,
 *   f: (t, x, u) => -0.05 * u,
 *   g: (x) => Math.max(Math.max(x[0], x[1]) - 100, 0),
 * });
 * ```
 * @category Diffusions
 */
export function geometricBrownian(parameters: {
  drift: number | Vector;
  volatility: number | Vector;
  correlation?: number | Matrix;
}): Dynamics {
  record('geometricBrownian', parameters, ['drift', 'volatility', 'correlation'], '');
  const drift = parameter('drift', parameters.drift);
  const volatility = parameter('volatility', parameters.volatility);
  const correlation = correlationOf(parameters.correlation);
  return withSampler(
    proportionalTo(drift),
    correlation
      ? markedProportional(correlatedVolatility(volatility, correlation))
      : proportionalTo(volatility),
    ({ x: { length: d } }) => new GeometricDiffusion(drift(d), volatility(d), correlation?.(d)),
  );
}
