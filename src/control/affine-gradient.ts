import { range } from '../core/arrays.js';
import type { Borrowed } from '../core/api/problem.js';
import type { QuadraticModel } from './minimise/quadratic-model.js';
import type { PreHamiltonian } from './pre-hamiltonian.js';

/** The gradient c + GᵀDu of a pre-Hamiltonian in some controls, where the drift is b(x) + Ga and the cost q(x) plus a fixed quadratic. */
export class AffineGradient {
  private readonly offsets: Float64Array;
  /** The entries of G that are not 0, for each control. */
  private readonly columns: { rows: number[]; entries: number[] }[];

  /** It is measured at the objective's place and control. `whole` has the Hessian, and `dynamics` none. */
  constructor(objective: PreHamiltonian, whole: QuadraticModel, dynamics: QuadraticModel) {
    const { length: d } = objective.effectReads;
    objective.du = new Float64Array(d);
    whole.fitGradient(objective.evaluate(), 1);
    this.offsets = whole.gradient.slice();
    const matrix = range(d).map((row) => {
      objective.du = Float64Array.from(range(d), (i) => Number(i === row));
      dynamics.fitGradient(objective.dynamics.evaluate(), 1);
      return dynamics.gradient.slice();
    });
    this.columns = range(whole.size).map((k) => {
      const rows = range(d).filter((row) => matrix[row][k] !== 0);
      return { rows, entries: rows.map((row) => matrix[row][k]) };
    });
  }

  write(du: Borrowed, out: Float64Array): void {
    for (let k = 0; k < out.length; k++) {
      const { rows, entries } = this.columns[k];
      let total = this.offsets[k];
      for (let n = 0; n < rows.length; n++) total += entries[n] * du[rows[n]];
      out[k] = total;
    }
  }
}
