import { Matrix, solve } from 'ml-matrix';
import { range, rootMeanSquare } from '../../core/arrays.js';
import { DEGREE } from './control.js';

/** A point at which the equation should hold, with what is known of g there. */
export interface Collocation {
  /** (T − t)/horizon. */
  theta: number;
  g: number;
  /** Lg. */
  generator: number;
  /** f at the jet of a·g + b, or NaN where it fails. */
  driver(a: number, b: number): number;
}

/**
 * Coefficients of a(t) g(x) + b(t), with a(T) = 1 and b(T) = 0, that make the equation's residual small in the
 * least-squares sense. It takes damped Gauss–Newton steps from g itself, and only those that help.
 */
export function fitTimeProfiles(points: Collocation[], horizon: number, magnitude: number): number[] | null {
  const bases = points.map(({ theta }) => ({
    powers: range(DEGREE).map((k) => theta ** (k + 1)),
    rates: range(DEGREE).map((k) => (-(k + 1) * theta ** k) / horizon),
  }));
  const evaluate = (coefficients: number[]): { a: number; b: number; f: number; residual: number }[] =>
    points.map((point, p) => {
      const combine = (basis: number[], from: number): number =>
        basis.reduce((total, entry, k) => total + entry * coefficients[from + k], 0);
      const { powers, rates } = bases[p];
      const [a, b] = [1 + combine(powers, 0), combine(powers, DEGREE)];
      const f = point.driver(a, b);
      return {
        a,
        b,
        f,
        residual: f + a * point.generator + combine(rates, 0) * point.g + combine(rates, DEGREE),
      };
    });
  const misfit = (rows: { residual: number }[]): number => rootMeanSquare(rows.map((row) => row.residual));

  let coefficients = new Array<number>(2 * DEGREE).fill(0);
  let rows = evaluate(coefficients);
  if (!Number.isFinite(misfit(rows))) return null;
  for (let iteration = 0; iteration < 8; iteration++) {
    const jacobian = new Matrix(
      points.map((point, p) => {
        const { a, b, f } = rows[p];
        const byA = (point.driver(a + 1e-6, b) - f) / 1e-6 + point.generator;
        const byB = (point.driver(a, b + 1e-6 * magnitude) - f) / (1e-6 * magnitude);
        const { powers, rates } = bases[p];
        return [
          ...powers.map((power, k) => byA * power + point.g * rates[k]),
          ...powers.map((power, k) => byB * power + rates[k]),
        ];
      }),
    );
    const normal = jacobian.transpose().mmul(jacobian);
    const pull = jacobian.transpose().mmul(Matrix.columnVector(rows.map((row) => row.residual)));
    if (!Number.isFinite(normal.sum())) break;
    const before = misfit(rows);
    for (const damping of [1e-10, 1e-5, 1e-2, 1]) {
      const damped = Matrix.add(normal, Matrix.diag(normal.diag().map((entry) => damping * entry || 1)));
      const step = solve(damped, pull);
      const trial = coefficients.map((entry, k) => entry - step.get(k, 0));
      const trialRows = evaluate(trial);
      if (!(misfit(trialRows) < before)) continue;
      [coefficients, rows] = [trial, trialRows];
      break;
    }
    if (misfit(rows) >= 0.95 * before) break;
  }
  return coefficients;
}
