import { range } from '../core/arrays.js';
import { nonNegative } from '../core/model/space/domain.js';
import { record } from '../core/input/checks.js';
import { parameter, type Parameter } from '../core/input/parameter.js';
import type { Borrowed, Dynamics, Vector } from '../core/api/problem.js';
import type { Random } from '../core/sampling/random.js';
import type { Diffusion, Move } from './stepping/diffusion.js';
import { withSampler } from './stepping/exact-dynamics.js';
import { SquareRootStep } from './stepping/square-root-step.js';

/** Square-root coordinates, after `first` that are Brownian motions of the volatilities in `sigma`. */
class SquareRootDiffusion implements Diffusion {
  readonly exact = true;
  readonly exactWeights = false;
  readonly sharesWeights = false;
  readonly separable = true;
  readonly proportional = false;
  readonly cost: Diffusion['cost'];
  private readonly steps: SquareRootStep[];
  /** Whether each coordinate has the parameters of the one before it. */
  private readonly repeats: boolean[];
  private readonly normals: Float64Array;

  constructor(
    speed: Float64Array,
    mean: Float64Array,
    private readonly sigma: Float64Array,
    private readonly first: number,
    steady?: boolean,
  ) {
    const d = speed.length;
    this.steps = range(d).map((i) => new SquareRootStep(speed[i], mean[i], sigma[i], steady));
    this.repeats = range(d).map(
      (i) => i > first && [speed, mean, sigma].every((list) => list[i] === list[i - 1]),
    );
    this.normals = new Float64Array(first);
    this.cost = { draw: 40 + 45 * d, point: 8 * d };
  }

  advance(move: Move, random: Random): void {
    const { steps, normals, first } = this;
    const { d, data: from } = move.from;
    const to = move.to.data;
    const size = from.length;
    random.normals(normals, first);
    for (let i = 0; i < first; i++) {
      const increment = this.sigma[i] * Math.sqrt(move.dt) * normals[i];
      for (let k = i; k < to.length; k += d)
        to[k] = k < size ? from[k] + increment : from[k - size] - increment;
    }
    for (let i = first; i < d; i++) {
      const step = steps[i];
      step.setLength(move, this.repeats[i] ? steps[i - 1] : undefined);
      step.draw(random);
      for (let k = i; k < to.length; k += d) {
        step.move(from, k < size ? k : k - size, k >= size);
        to[k] = step.end;
      }
    }
  }
}

/** dX = k(m − X)dt + s√X dW from coordinate `first` on, and dX = s dW before it. */
export function squareRootAfter(
  first: number,
  speed: Parameter,
  mean: Parameter,
  sigma: Parameter,
): Dynamics {
  const dynamics = withSampler(
    {
      into(_t: number, x: Borrowed, out: Float64Array): void {
        const k = speed(x.length);
        const m = mean(x.length);
        for (let i = first; i < x.length; i++) out[i] = k[i] * (m[i] - x[i]);
      },
    },
    {
      into(_t: number, x: Borrowed, out: Float64Array): void {
        const s = sigma(x.length);
        for (let i = 0; i < x.length; i++) out[i] = i < first ? s[i] : x[i] > 0 ? s[i] * Math.sqrt(x[i]) : 0;
      },
    },
    ({ x: { length: d }, steady }) => new SquareRootDiffusion(speed(d), mean(d), sigma(d), first, steady),
  );
  return nonNegative(dynamics, (i) => i >= first);
}

/**
 * Independent square-root (Cox–Ingersoll–Ross) coordinates, sampled exactly:
 *
 * $$dX_i = k_i (m_i - X_i)\,dt + \sigma_i \sqrt{X_i}\,dW_i.$$
 *
 * Each parameter is a number or a vector, and none is below 0. Feller's condition $2km \ge \sigma^2$ need not hold: the
 * process then reaches 0, and never goes below it.
 *
 * @example
 * ```ts
 * import { solve, squareRoot } from 'nested-pde';
 *
 * const rate = squareRoot({ speed: 0.5, mean: 0.04, sigma: 0.3 });
 * const bond = solve({
 *   ...rate,
 *   x0: [0.03],
 *   T: 5,
 *   f: (t, x, u) => -x[0] * u,
 *   g: () => 1,
 * });
 * ```
 * @category Diffusions
 */
export function squareRoot(parameters: {
  speed: number | Vector;
  mean: number | Vector;
  sigma: number | Vector;
}): Dynamics {
  const fields = ['speed', 'mean', 'sigma'] as const;
  record('squareRoot', parameters, fields, '');
  const [speed, mean, sigma] = fields.map((field) => parameter(field, parameters[field], 0));
  return squareRootAfter(0, speed, mean, sigma);
}
