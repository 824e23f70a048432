import type { DeadlineTimer } from '../core/calling/meter.js';
import { UNSET } from '../core/doubles.js';
import { badInput } from '../core/errors.js';
import { between, finite, record } from '../core/input/checks.js';
import { nonNegative } from '../core/model/space/domain.js';
import type { Borrowed, Dynamics } from '../core/api/problem.js';
import type { Random } from '../core/sampling/random.js';
import type { Diffusion, Move } from './stepping/diffusion.js';
import { withSampler } from './stepping/exact-dynamics.js';
import { SquareRootStep } from './stepping/square-root-step.js';

type HestonParameters = Parameters<typeof heston>[0];

/**
 * The variance takes exact steps. Given its path, ln S is normal, and all that the steps leave unknown is the integral I
 * of the variance between them. That is replaced by its best linear predictor,
 *
 *     Î = m h + (v + v′ − 2m) tanh(kh/2)/k,
 *
 * and the variance of what is left joins the normal. The weak error is then of order h². A merged move steps the
 * variance as the finer one does and reads every second value, so the two stay close even where it touches 0.
 */
class HestonDiffusion implements Diffusion {
  readonly exact = false;
  readonly exactWeights = false;
  readonly sharesWeights = false;
  readonly separable = false;
  readonly proportional = false;
  readonly cost = { draw: 45, point: 12 };
  /** The part of the price's noise that is not the variance's. */
  readonly driving: number[];
  private readonly step: SquareRootStep;
  private readonly length = { dt: UNSET };
  private readonly normal = new Float64Array(1);
  /** For each point, the sum of the variance over the ends of the steps. */
  private sums = new Float64Array(1);

  constructor(
    private readonly parameters: HestonParameters,
    private readonly timer: DeadlineTimer,
    steady?: boolean,
  ) {
    this.step = new SquareRootStep(parameters.speed, parameters.mean, parameters.volOfVariance, steady);
    const correlation = parameters.volOfVariance > 0 ? parameters.correlation : 0;
    this.driving = [Math.sqrt(1 - correlation * correlation), -correlation];
  }

  advance(move: Move, random: Random, driving = random): void {
    if (Number.isNaN(move.split)) {
      this.moveVariances(move, random);
      driving.normals(this.normal, 1);
    } else this.moveVarianceInParts(move, random, driving);
    this.movePrices(move);
  }

  /** It draws as two moves would, and weighs their normals for the price by the variance that each would carry. */
  private moveVarianceInParts({ from, to, dt, split }: Move, random: Random, driving: Random): void {
    const { step, length, normal } = this;
    const [end] = to.points;
    let noise = 0;
    let total = 0;
    end[1] = from.data[1];
    for (let part = 0; part < 2; part++) {
      length.dt = dt * (part === 0 ? split : 1 - split);
      step.setLength(length);
      step.draw(random);
      step.move(end, 1, false);
      driving.normals(normal, 1);
      const integral = (end[1] + step.end) * length.dt;
      noise += Math.sqrt(integral) * normal[0];
      total += integral;
      end[1] = step.end;
    }
    if (total > 0) normal[0] = noise / Math.sqrt(total);
    this.sums[0] = end[1];
  }

  private moveVariances(move: Move, random: Random): void {
    const { step, length, timer } = this;
    const { steps, merged } = move;
    const { count } = move.from;
    const total = move.to.count;
    const from = move.from.data;
    const to = move.to.data;
    if (this.sums.length < total) this.sums = new Float64Array(total);
    const { sums } = this;
    for (let p = 0; p < total; p++) {
      to[2 * p + 1] = from[2 * (p % count) + 1];
      sums[p] = 0;
    }
    length.dt = move.dt / (steps * merged);
    step.setLength(length);
    if ((timer.callsLeft -= steps) < 0) timer.poll();
    for (let n = 1; n <= steps * merged; n++) {
      step.draw(random);
      for (let p = 0; p < total; p++) {
        step.move(to, 2 * p + 1, p >= count);
        to[2 * p + 1] = step.end;
        if (merged === 1 || (n & 1) === 0) sums[p] += step.end;
      }
    }
  }

  private movePrices({ from, to, dt, steps }: Move): void {
    const { drift, speed, mean, volOfVariance } = this.parameters;
    // A variance with no noise has nothing to be correlated with.
    const correlation = volOfVariance > 0 ? this.parameters.correlation : 0;
    const h = dt / steps;
    const z = 0.5 * speed * h;
    // The part of h that the ends leave to the mean is 1 − tanh(z)/z, which is z² times this.
    const shape = z < 1e-3 ? 1 / 3 : (1 - Math.tanh(z) / z) / (z * z);
    const inner = z * z * shape;
    const unseen = 0.25 * shape * (h * (correlation * speed - 0.5 * volOfVariance)) ** 2;
    for (let p = 0; p < to.count; p++) {
      const start = from.points[p % from.count];
      const end = to.points[p];
      const change = end[1] - start[1];
      const integral = (1 - inner) * h * (this.sums[p] - 0.5 * change) + inner * mean * dt;
      // ∫√v dW of the variance's own motion, from its equation.
      const shared = correlation && (correlation * (change + speed * (integral - mean * dt))) / volOfVariance;
      const own =
        Math.sqrt((1 - correlation * correlation + unseen) * Math.max(0, integral)) * this.normal[0];
      end[0] = start[0] * Math.exp(drift * dt - 0.5 * integral + shared + (p < from.count ? own : -own));
    }
  }
}

/**
 * Heston's model, whose state is a price and its variance:
 *
 * $$dS = b\,S\,dt + \sqrt v\,S\,dW_1, \qquad dv = k (m - v)\,dt + \xi \sqrt v\,dW_2, \qquad dW_1\,dW_2 = \rho\,dt.$$
 *
 * The variance is sampled exactly, whether or not Feller's condition holds. The price has a step bias of second order,
 * which the multilevel method's interval covers.
 *
 * @example
 * ```ts
 * import { heston, solve } from 'nested-pde';
 *
 * const model = heston({
 *   drift: 0.03,
 *   speed: 2,
 *   mean: 0.04,
 *   volOfVariance: 0.6,
 *   correlation: -0.7,
 * });
 * const call = solve(
 *   {
 *     ...model,
 *     x0: [100, 0.04],
 *     T: 1,
 *     f: (t, x, u) => -0.03 * u,
 *     g: (x) => Math.max(x[0] - 100, 0),
 *   },
 *   { tolerance: 0.05 },
 * );
 * ```
 * @category Diffusions
 */
export function heston(parameters: {
  drift: number;
  speed: number;
  mean: number;
  volOfVariance: number;
  correlation: number;
}): Dynamics {
  record('heston', parameters, ['drift', 'speed', 'mean', 'volOfVariance', 'correlation'], '');
  const drift = finite('drift', parameters.drift);
  const [speed, mean, volOfVariance] = (['speed', 'mean', 'volOfVariance'] as const).map((field) =>
    between(field, parameters[field], 0, Infinity),
  );
  const correlation = between('correlation', parameters.correlation, -1, 1);
  const independent = Math.sqrt(1 - correlation * correlation);
  const dynamics = withSampler(
    {
      into(_t: number, x: Borrowed, out: Float64Array): void {
        if (x.length !== 2) throw badInput('x0', x, "Heston's state is [price, variance]. Give those two.");
        out[0] = drift * x[0];
        out[1] = speed * (mean - x[1]);
      },
    },
    {
      columns: 2,
      into(_t: number, x: Borrowed, out: Float64Array): void {
        const volatility = x[1] > 0 ? Math.sqrt(x[1]) : 0;
        out[0] = volatility * x[0];
        out[2] = volatility * volOfVariance * correlation;
        out[3] = volatility * volOfVariance * independent;
      },
    },
    ({ timer, steady }) =>
      new HestonDiffusion({ drift, speed, mean, volOfVariance, correlation }, timer, steady),
  );
  return nonNegative(dynamics);
}
