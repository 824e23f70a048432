import { UNSET } from '../../core/doubles.js';
import type { Layout } from '../../core/model/layout.js';
import { formWeights, type WeightMatrix, type Weights } from '../../core/sampling/weights.js';
import { BrokenAssumption } from '../../core/signals.js';
import { solveSquares } from '../../numerics/square.js';

/** A matrix as `Coefficient` holds it: the diagonal when `columns` is 0, else row-major. */
export interface FlatMatrix {
  readonly values: Float64Array;
  readonly columns: number;
}

/** out = matrix × vector. */
export function multiply({ values, columns }: FlatMatrix, vector: Float64Array, out: Float64Array): void {
  if (columns === 0) {
    for (let i = 0; i < out.length; i++) out[i] = values[i] * vector[i];
    return;
  }
  for (let i = 0, k = 0; i < out.length; i++) {
    let total = 0;
    for (let j = 0; j < columns; j++) total += values[k++] * vector[j];
    out[i] = total;
  }
}

/** Entry (i, j) of a diagonal or dense matrix. */
export const entry = ({ values, columns }: FlatMatrix, i: number, j: number): number =>
  columns > 0 ? values[i * columns + j] : i === j ? values[i] : 0;

/** A matrix whose rows have unit length is singular if a pivot is below this. */
const LEAST_PIVOT = 1e-7;

/** The weights of a step X' = AX + B + sCG, where s is `noiseScale`. */
export class StepWeights {
  noiseScale = 1;
  /** (C⁻¹A)ᵀ, diagonal or dense. */
  private readonly m: FlatMatrix;
  readonly weightMatrix: WeightMatrix;
  private readonly product: Float64Array;
  private readonly left: Float64Array;
  private readonly right: Float64Array;

  constructor(
    private readonly d: number,
    dense: boolean,
    isotropic = false,
  ) {
    const size = dense ? d * d : d;
    this.product = new Float64Array(d);
    this.m = { values: new Float64Array(size), columns: dense ? d : 0 };
    this.weightMatrix = {
      factor: UNSET,
      isotropic,
      diagonal: (dense ? identity(d) : this.m).values,
      gram: dense ? new Float64Array(size) : null,
    };
    this.left = new Float64Array(dense ? size : 0);
    this.right = new Float64Array(dense ? size : 0);
  }

  /** Inverts C. A diagonal C need only be invertible on the coordinates that the layout carries. */
  factor(a: FlatMatrix, c: FlatMatrix, { coordinates }: Layout): void {
    const { d, left, right } = this;
    const gram = this.weightMatrix.gram;
    const m = this.m.values;
    if (!gram) {
      for (let k = 0; k < coordinates.length; k++) {
        const i = coordinates[k];
        if (c.values[i] === 0) throw new BrokenAssumption('invertible');
        m[i] = a.values[i] / c.values[i];
      }
      return;
    }
    if (c.columns !== 0 && c.columns !== d) throw new BrokenAssumption('invertible');
    for (let i = 0; i < d; i++) {
      // Rows are scaled to length 1, so that the test for a pivot does not depend on units.
      let squares = 0;
      for (let j = 0; j < d; j++) squares += entry(c, i, j) ** 2;
      if (squares === 0) throw new BrokenAssumption('invertible');
      for (let j = 0; j < d; j++) {
        left[i * d + j] = entry(c, i, j) / Math.sqrt(squares);
        right[i * d + j] = entry(a, i, j) / Math.sqrt(squares);
      }
    }
    if (!solveSquares(left, right, d, LEAST_PIVOT)) throw new BrokenAssumption('invertible');
    for (let i = 0; i < d; i++) for (let j = 0; j < d; j++) m[i * d + j] = right[j * d + i];
    for (let i = 0; i < d; i++) {
      for (let j = i; j < d; j++) {
        let total = 0;
        for (let k = 0; k < d; k++) total += m[i * d + k] * m[j * d + k];
        gram[i * d + j] = total;
      }
    }
  }

  /** The draw times a dense matrix of the last factors. A diagonal one is left to `formWeights`. */
  applied(normals: Float64Array): Float64Array {
    if (!this.weightMatrix.gram) return normals;
    multiply(this.m, normals, this.product);
    return this.product;
  }

  /** Writes V and W for the draw `normals`, with the last factors. */
  form(weights: Weights, point: number, normals: Float64Array): void {
    this.weightMatrix.factor = 1 / this.noiseScale;
    formWeights(weights, point, this.weightMatrix, this.applied(normals));
  }
}

export const identity = (d: number): FlatMatrix => ({ values: new Float64Array(d).fill(1), columns: 0 });
