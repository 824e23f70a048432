import { clamp, dot, nudged } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { UNSET } from '../../../core/doubles.js';
import type { Random } from '../../../core/sampling/random.js';
import { NormalEquations } from '../../../numerics/normal-equations.js';
import type { Memory } from '../../../numerics/workspace.js';
import type { Context } from '../../../paths/approximation/context.js';
import type { EvaluationPoint } from '../../../paths/approximation/evaluation-point.js';
import { Linearisation } from '../../../paths/equation/linearisation.js';
import type { ResidualKind } from '../../../paths/equation/residual.js';
import { rowsFor } from '../cost.js';
import { isWarpOnly, WARP_TERMS, type NetworkFit } from '../form.js';
import type { Network } from '../network.js';
import { Collocation, type Exploration } from './collocation.js';
import { Jacobian, networkOf } from './jacobian.js';

// How a network is fitted. `collocation.ts` draws rows on paths, `jacobian.ts` differentiates each, and this file takes one
// step on them. Between stages, `growth.ts` adds the best of `candidate-units.ts`. `../cost.ts` says what all that takes.

/**
 * A row counts for less once its residual is this many times the 90% quantile, so that one point beside a pole of g
 * cannot steer a step. A free warp meets such points often.
 */
const OUTLIER = { network: 30, warp: 3 };
/** This many large rows are data and no accident. A network that took a rare wall's rows for outliers would collapse to 0. */
const CROWD = 3;
/** A trial's residual counts as at most this many outliers, which is also the price of a point where f fails. */
const WORST_ROW = 10;
/**
 * λ is the damping times the sum of squared residuals, so that it shrinks as the fit improves. It is multiplied by
 * `eased` after a full step, by `halved` after a half step, and by `refused` when neither helps.
 */
const DAMPING = { eased: 0.5, halved: 2, refused: 5, least: 1e-6, most: 1e4 };
const MOST_TRIES = 5;
/** The part of a step over which the residuals' second derivative along it is measured. */
const CURVATURE_STEP = 0.3;
/** The change in a warp's coefficient over which it is differenced. */
const WARP_NUDGE = 1e-5;

export interface Step {
  parameters: number[];
  /** For the next step. */
  damping: number;
  /** The root mean square of the weighted residuals before the step, in the units of u. */
  loss: number;
}

/**
 * Levenberg–Marquardt steps on the residual, with geodesic acceleration (Transtrum and Sethna), for one form of fit.
 * A row of the Jacobian is the linearised operator on ∂ũ/∂parameter, so a step is also one of Newton's method on the
 * equation. Each draws its own rows.
 */
export class GaussNewton {
  /** Factorisations in the last step. */
  tries = 0;
  private readonly linearisation: Linearisation;
  private readonly collocation: Collocation;
  private readonly jacobian: Jacobian;
  private readonly equations: NormalEquations;
  private readonly network: Network;
  private readonly nodes: EvaluationPoint[];
  private readonly kinds: ResidualKind[] = [];
  private readonly weights: Float64Array;
  /** Weighted residuals: at the start of the step, and for the last trial. */
  private readonly residuals: Float64Array;
  private readonly trial: Float64Array;
  private readonly size: number;
  /** Parameters of a warp that is still free, which change G itself. */
  private readonly freeWarp: number;
  private worst = UNSET;

  constructor(context: Context, fit: NetworkFit, allocate: (length: number) => Memory) {
    const rows = rowsFor(fit.parameters.length);
    this.size = fit.frame.size;
    this.freeWarp = isWarpOnly(fit) ? 2 * WARP_TERMS * fit.warped.length : 0;
    this.linearisation = new Linearisation(context, fit);
    this.network = networkOf(this.linearisation);
    this.collocation = new Collocation(this.linearisation);
    this.jacobian = new Jacobian(this.linearisation);
    const timer = context.meter.timer();
    this.equations = new NormalEquations(fit.parameters.length, rows, allocate, () => timer.poll());
    this.nodes = Array.from({ length: rows }, () => this.linearisation.point.clone());
    this.weights = new Float64Array(rows);
    this.residuals = new Float64Array(rows);
    this.trial = new Float64Array(rows);
  }

  /** Null if the user's functions fail on nearly all paths, or the residuals overflow. */
  step(start: Float64Array, damping: number, exploration: Exploration, random: Random): Step | null {
    const { equations, residuals } = this;
    this.tries = 0;
    this.network.setParameters(start);
    this.linearisation.driver.restart();
    if (!this.drawRows(exploration, random)) return null;
    const before = this.weighRows();
    const loss = this.size * Math.sqrt(before / residuals.length);
    if (!(loss < Infinity)) return null;
    this.differenceWarp(start);
    equations.form(residuals.length);

    const result = (parameters: Float64Array, next: number): Step => ({
      parameters: Array.from(parameters),
      damping: clamp(next, DAMPING.least, DAMPING.most),
      loss,
    });
    for (; this.tries < MOST_TRIES && before > 0; damping *= DAMPING.refused) {
      this.tries++;
      if (!equations.factor(damping * before)) continue;
      const velocity = equations.solve(residuals);
      const acceleration = this.accelerationOf(start, velocity);
      for (const length of [1, 0.5]) {
        const parameters = start.map((entry, k) => entry + length * (velocity[k] + length * acceleration[k]));
        if (parameters.every(Number.isFinite) && this.measure(parameters) < before)
          return result(parameters, damping * (length === 1 ? DAMPING.eased : DAMPING.halved));
      }
    }
    return result(start, damping);
  }

  private drawRows(exploration: Exploration, random: Random): boolean {
    const { collocation, linearisation, nodes, equations } = this;
    return collocation.draw(nodes.length, exploration, random, ({ kind, value }, weight, row) => {
      nodes[row].copy(linearisation.point);
      this.kinds[row] = kind;
      this.weights[row] = weight / this.size;
      this.residuals[row] = value;
      this.jacobian.write(kind, equations.jacobian, row * equations.stride);
    });
  }

  /** Applies the weights, lowered for outliers, and returns the sum of squares. */
  private weighRows(): number {
    const { residuals, weights, equations } = this;
    const sizes = residuals.map((residual, row) => Math.abs(residual * weights[row])).sort();
    const usual = sizes[Math.floor(0.9 * sizes.length)];
    const outlier =
      (this.freeWarp > 0 ? OUTLIER.warp * usual : Math.max(OUTLIER.network * usual, sizes.at(-CROWD)!)) || 1;
    this.worst = WORST_ROW * outlier;
    for (let row = 0; row < residuals.length; row++) {
      weights[row] /= Math.sqrt(1 + ((residuals[row] * weights[row]) / outlier) ** 2);
      residuals[row] *= weights[row];
      equations.scaleRow(row, weights[row]);
    }
    return dot(residuals, residuals);
  }

  private differenceWarp(start: Float64Array): void {
    const { residuals, trial, equations } = this;
    for (let k = 0; k < this.freeWarp; k++) {
      this.measure(nudged(start, k, WARP_NUDGE));
      for (let row = 0; row < trial.length; row++)
        equations.jacobian[row * equations.stride + k] = (trial[row] - residuals[row]) / WARP_NUDGE;
    }
  }

  /** The second-order part of a step, which keeps it in a curved valley. */
  private accelerationOf(start: Float64Array, velocity: Float64Array): Float64Array {
    const { residuals, trial, equations } = this;
    this.measure(start.map((entry, k) => entry + CURVATURE_STEP * velocity[k]));
    for (let row = 0; row < trial.length; row++)
      trial[row] =
        ((trial[row] - residuals[row]) / CURVATURE_STEP - equations.predict(row, velocity)) / CURVATURE_STEP;
    return equations.solve(trial);
  }

  /** Writes the weighted residuals for these parameters to `trial`, and returns their sum of squares. */
  private measure(parameters: Float64Array): number {
    const { trial, weights, worst } = this;
    this.network.setParameters(parameters);
    let row = 0;
    const measureRest = (): void => {
      for (; row < trial.length; row++) trial[row] = weights[row] * this.residualOf(row);
    };
    for (attempt(measureRest, undefined); row < trial.length; attempt(measureRest, undefined))
      trial[row++] = worst;
    let squares = 0;
    for (let k = 0; k < trial.length; k++) {
      if (!(Math.abs(trial[k]) < worst)) trial[k] = worst;
      squares += trial[k] * trial[k];
    }
    return squares;
  }

  private residualOf(row: number): number {
    const point = this.nodes[row];
    if (this.freeWarp > 0) this.network.load(point, true);
    return this.kinds[row].measure(point).value;
  }
}
