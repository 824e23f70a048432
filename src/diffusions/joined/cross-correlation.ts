import { Matrix, pseudoInverse } from 'ml-matrix';
import { badInput, InputError } from '../../core/errors.js';
import { between } from '../../core/input/checks.js';
import { readMatrix } from '../../core/input/vectors.js';
import { correlationOf, type CorrelationFactor } from '../stepping/correlation.js';
import { entryOf, type Part } from './parts.js';

// The user correlates coordinates, and σ multiplies Brownian motions. With N as the rows of all parts' σ, each scaled to length 1, the
// motions of two parts have the correlation N⁺CN⁺ᵀ, and those of one part stay independent.

/** Directions are rounded to this, so that their factor depends on the place alone, and yet is kept while they do not turn. */
const GRID = 2 ** -36;
/** Correlations that differ by less than this are the same. */
export const SLACK = 1e-6;

/** The correlations of d coordinates, as a matrix. */
export function checkCorrelation(given: unknown, d: number): Matrix {
  const entries = new Float64Array(d * d);
  if (typeof given === 'number') entries.fill(between('correlation', given, -1, 1));
  else if (!readMatrix(given, d, d, entries))
    throw badInput(
      'correlation',
      given,
      `Give one number, or ${d} rows of ${d}: one for each coordinate of the parts.`,
    );
  const matrix = Matrix.from1DArray(d, d, entries);
  matrix.apply((i, j) => {
    const [entry, mirrored] = [matrix.get(i, j), matrix.get(j, i)];
    if (Math.abs(entry) > 1 || Math.abs(entry - mirrored) > SLACK)
      throw new InputError(
        'correlation',
        `correlation[${i}][${j}] is ${entry}, and correlation[${j}][${i}] is ${mirrored}. Give both the same number from -1 to 1.`,
      );
  });
  return matrix;
}

export class CrossCorrelation {
  /** That of all Brownian motions, and its factor, where the parts' σ last were. */
  matrix: Matrix;
  factor!: CorrelationFactor;
  private readonly directions: Matrix;
  private isKnown = false;

  /** Unless it `isUniform`, what is `given` within a part must be 0 or that part's own. */
  constructor(
    private readonly parts: Part[],
    private readonly given: Matrix,
    private readonly isUniform: boolean,
  ) {
    const motions = parts.at(-1)!.firstMotion + parts.at(-1)!.motions;
    this.directions = Matrix.zeros(given.rows, motions);
    this.matrix = Matrix.eye(motions);
  }

  /** Whether a part is correlated with any other. */
  reaches({ first, x: { length } }: Part): boolean {
    const isOwn = (i: number): boolean => i >= first && i < first + length;
    return this.given
      .to2DArray()
      .some((row, i) => isOwn(i) && row.some((entry, j) => entry !== 0 && !isOwn(j)));
  }

  /** Follows the parts' σ. */
  update(): void {
    const { directions } = this;
    for (const part of this.parts)
      for (let i = 0; i < part.x.length; i++) {
        let squares = 0;
        for (let j = 0; j < part.motions; j++) squares += entryOf(part, i, j) ** 2;
        const scale = squares > 0 ? 1 / (GRID * Math.sqrt(squares)) : 0;
        for (let j = 0; j < part.motions; j++) {
          const entry = GRID * Math.round(scale * entryOf(part, i, j));
          this.isKnown &&= entry === directions.get(part.first + i, part.firstMotion + j);
          directions.set(part.first + i, part.firstMotion + j, entry);
        }
      }
    if (!this.isKnown) this.solve();
    this.isKnown = true;
  }

  private solve(): void {
    const { parts, given, directions } = this;
    const owners = parts.flatMap((part) => Array.from(part.x, () => part));
    const between = given.clone();
    between.apply((i, j) => owners[i] === owners[j] && between.set(i, j, 0));
    const inverse = pseudoInverse(directions, SLACK);
    const cross = inverse.mmul(between).mmul(inverse.transpose());
    this.matrix = Matrix.add(cross, cross.transpose()).div(2).add(Matrix.eye(cross.rows));
    const reached = directions.mmul(this.matrix).mmul(directions.transpose());
    reached.apply((i, j) => {
      const [own, wanted] = [reached.get(i, j), given.get(i, j)];
      const isWithin = owners[i] === owners[j];
      const isFree =
        reached.get(i, i) * reached.get(j, j) < SLACK || (isWithin && (wanted === 0 || this.isUniform));
      if (isFree || Math.abs(own - wanted) < SLACK) return;
      const remedy = isWithin
        ? `Both coordinates are of ${owners[i].name}, whose own correlation there is ${own.toPrecision(3)}. Give that or 0, or split the part.`
        : `Some coordinates of ${owners[i].name} or ${owners[j].name} share one noise. Give those the same correlations.`;
      throw new InputError('correlation', `correlation[${i}][${j}] is ${wanted}. ${remedy}`);
    });
    for (const { name, firstMotion, motions } of parts) {
      const last = firstMotion + motions - 1;
      try {
        if (motions > 0)
          this.factor = correlationOf(this.matrix.subMatrix(0, last, 0, last).to2DArray())!(last + 1);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        throw new InputError(
          'correlation',
          `correlation is not positive semi-definite once ${name} joins the parts before it, with the correlations that each has within. Shrink those of ${name} towards 0.`,
        );
      }
    }
  }
}
