import { record } from '../core/input/checks.js';
import { parameter, type Parameter } from '../core/input/parameter.js';
import type { Borrowed, Dynamics, Vector } from '../core/problem.js';
import { fanOutScaled } from '../core/sampling/antithetic.js';
import type { Random } from '../core/sampling/random.js';
import { formWeights, type Sensitivity, type Weights } from '../core/sampling/weights.js';
import { BrokenAssumption } from '../core/signals.js';
import type { Diffusion, Move } from './stepping/diffusion.js';
import { withSampler } from './stepping/exact-dynamics.js';

/** X' = X exp((b − s²/2) dt + s √dt G). */
export class GeometricDiffusion implements Diffusion {
  readonly exact = true;
  readonly sharesWeights = false;
  readonly separable = true;
  readonly proportional = true;
  readonly cost: Diffusion['cost'];
  private readonly normals: Float64Array;
  private readonly growth: Float64Array;
  private readonly factor: Float64Array;
  private readonly sensitivity: Sensitivity;
  private dt = NaN;

  constructor(
    private readonly drift: Float64Array,
    private readonly volatility: Float64Array,
  ) {
    const d = drift.length;
    this.normals = new Float64Array(d);
    this.growth = new Float64Array(d);
    this.factor = new Float64Array(d);
    this.sensitivity = { factor: 0.5, isotropic: false, diagonal: new Float64Array(d), gram: null };
    this.cost = { draw: 40 + 18 * d, point: 2 * d };
  }

  advance(move: Move, random: Random): void {
    const { drift, volatility, normals, growth, factor } = this;
    const dt = move.dt;
    if (dt !== this.dt) {
      this.dt = dt;
      for (let i = 0; i < drift.length; i++) {
        const repeats = i > 0 && drift[i] === drift[i - 1] && volatility[i] === volatility[i - 1];
        growth[i] = repeats ? growth[i - 1] : Math.exp((drift[i] - 0.5 * volatility[i] ** 2) * dt);
      }
    }
    random.normals(normals, normals.length);
    const root = Math.sqrt(dt);
    for (let i = 0; i < drift.length; i++) factor[i] = Math.exp(volatility[i] * root * normals[i]);
    fanOutScaled(move.from, move.to, growth, factor);
    if (move.weights) this.weigh(move, move.weights);
  }

  /** The weights in y = ln x, carried back by ∂ᵢu = uᵢ/xᵢ and ∂ᵢⱼu = (uᵢⱼ − δᵢⱼuᵢ)/(xᵢxⱼ). */
  private weigh({ from, dt }: Move, weights: Weights): void {
    const { volatility, normals, sensitivity } = this;
    const diagonal = sensitivity.diagonal;
    const { coordinates, rows, columns, hessianStart } = weights.layout;
    if (rows.length > 0) weights.odd ??= new Float64Array(weights.values.length);
    sensitivity.factor = 1 / Math.sqrt(dt);
    for (let p = 0; p < from.count; p++) {
      const x = from.points[p];
      for (let k = 0; k < coordinates.length; k++) {
        const i = coordinates[k];
        const spread = volatility[i] * x[i];
        if (spread === 0) throw new BrokenAssumption('invertible');
        diagonal[i] = 1 / spread;
      }
      formWeights(weights, p, sensitivity, normals);
      if (!weights.odd) continue;
      for (let k = 0; k < rows.length; k++) {
        const i = rows[k];
        const v = sensitivity.factor * diagonal[i] * normals[i];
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

/**
 * Independent geometric Brownian coordinates, sampled exactly:
 *
 * $$dX_i = b_i X_i\,dt + s_i X_i\,dW_i.$$
 *
 * Each parameter is a number or a vector. For correlated assets, take logarithms as the state and give a
 * constant matrix as `sigma`: that is exact too.
 *
 * @example
 * ```ts
 * import { geometricBrownian, solve } from 'nested-pde';
 *
 * const stock = geometricBrownian({ drift: 0.05, volatility: 0.2 });
 * const call = solve({ ...stock, x0: [100], T: 1, f: (t, x, u) => -0.05 * u, g: (x) => Math.max(x[0] - 100, 0) });
 * ```
 * @category Diffusions
 */
export function geometricBrownian(parameters: {
  drift: number | Vector;
  volatility: number | Vector;
}): Dynamics {
  record('geometricBrownian', parameters, ['drift', 'volatility'], '');
  const drift = parameter('drift', parameters.drift);
  const volatility = parameter('volatility', parameters.volatility);
  return withSampler(
    proportionalTo(drift),
    proportionalTo(volatility),
    ({ x }) => new GeometricDiffusion(drift(x.length), volatility(x.length)),
  );
}
