import { LuDecomposition, Matrix } from 'ml-matrix';
import { dot, listOf, range, rootMeanSquare } from '../../../core/arrays.js';
import { VALUE } from '../../../core/model/layout.js';

/** Powers of θ in each profile. */
const DEGREE = 5;

/** A point at which the equation should hold, and what is known there of each function φₙ of the basis. */
export interface ProfileRow {
  /** (T − t)/horizon. */
  theta: number;
  /** The jet of φₙ, and Lφₙ. φ₀ is 1, and φ₁ is g. */
  basis: { jet: Float64Array; drift: number }[];
  /** f at a jet, or NaN where it fails. */
  driver(jet: Float64Array): number;
}

export interface ProfileFit {
  /** For each function of the basis, the coefficients of θ, θ², … in its weight. */
  profiles: number[][];
  /** The root mean square of the equation's residual. */
  misfit: number;
}

/** The residual at a point and, if `row` is given, its derivatives by the coefficients. */
function residualAt(
  { theta, basis, driver }: ProfileRow,
  coefficients: number[],
  horizon: number,
  magnitude: number,
  row?: number[],
): number {
  const jet = new Float64Array(basis[0].jet.length);
  let linear = 0;
  basis.forEach((phi, n) => {
    let weight = n === 1 ? 1 : 0;
    for (let k = 0, power = 1; k < DEGREE; k++, power *= theta) {
      weight += coefficients[n * DEGREE + k] * power * theta;
      linear -= (coefficients[n * DEGREE + k] * (k + 1) * power * phi.jet[VALUE]) / horizon;
    }
    linear += weight * phi.drift;
    for (let slot = 0; slot < jet.length; slot++) jet[slot] += weight * phi.jet[slot];
  });
  const f = driver(jet);
  for (let n = 0; row && n < basis.length; n++) {
    const phi = basis[n];
    const nudge = 1e-6 * (n === 0 ? magnitude : 1);
    const slope = (driver(jet.map((entry, slot) => entry + nudge * phi.jet[slot])) - f) / nudge + phi.drift;
    for (let k = 0, power = 1; k < DEGREE; k++, power *= theta)
      row.push(power * (slope * theta - ((k + 1) * phi.jet[VALUE]) / horizon));
  }
  return f + linear;
}

/**
 * Weights in time for the basis that make the equation's residual small in the least-squares sense. It takes
 * damped Gauss–Newton steps from `start`, and only those that help. Null if f fails at the start.
 */
export function fitProfiles(
  points: ProfileRow[],
  start: number[][],
  horizon: number,
  magnitude: number,
): ProfileFit | null {
  const count = points[0].basis.length;
  const misfitOf = (trial: number[]): number =>
    rootMeanSquare(points.map((point) => residualAt(point, trial, horizon, magnitude)));
  let coefficients = listOf(count * DEGREE, (k) => start[Math.floor(k / DEGREE)]?.[k % DEGREE] ?? 0);
  let misfit = misfitOf(coefficients);
  if (!Number.isFinite(misfit)) return null;
  for (let iteration = 0, before = Infinity; iteration < 8 && misfit < 0.8 * before; iteration++) {
    before = misfit;
    const rows = points.map((): number[] => []);
    const residuals = points.map((point, p) => residualAt(point, coefficients, horizon, magnitude, rows[p]));
    const columns = coefficients.map((_, k) => rows.map((row) => row[k]));
    const pull = Matrix.columnVector(columns.map((column) => dot(column, residuals)));
    const lower = columns.map((column, i) => listOf(i + 1, (j) => dot(column, columns[j])));
    for (const damping of [1e-12, 1e-6, 1e-2, 1]) {
      const normal = lower.map((row, i) =>
        listOf(lower.length, (j) => (i === j ? row[i] * (1 + damping) || 1 : (row[j] ?? lower[j][i]))),
      );
      const factors = new LuDecomposition(normal);
      if (factors.isSingular()) continue;
      const step = factors.solve(pull);
      const trial = coefficients.map((entry, k) => entry - step.get(k, 0));
      const reached = misfitOf(trial);
      if (!(reached < misfit)) continue;
      [coefficients, misfit] = [trial, reached];
      break;
    }
  }
  return { profiles: range(count).map((n) => coefficients.slice(n * DEGREE, (n + 1) * DEGREE)), misfit };
}
