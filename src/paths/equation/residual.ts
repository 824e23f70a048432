import { UNSET } from '../../core/doubles.js';
import type { Operator } from '../../core/model/jet.js';
import type { Approximation } from '../approximation/approximation.js';
import type { EvaluationPoint } from '../approximation/evaluation-point.js';

/** A row of a fit's Jacobian. Each method adds the derivatives, by the parameters, of something of ũ as it was last evaluated. */
export interface Row {
  /** Of `factor`·ũ. */
  addValue(factor: number): void;
  /** Of an operator on ũ, plus ∂ₜũ if it is `timed`. */
  addOperator(operator: Operator, timed: boolean): void;
}

/** One thing that ũ must satisfy: the equation, a value, a flux. A fit treats all kinds alike. */
export interface ResidualKind {
  /** Evaluates ũ at a point that was loaded for this kind, with the parameters as they are now. */
  measure(point: EvaluationPoint): Residual;
  /** Just after that, adds the residual's derivatives to a row. */
  differentiate(point: EvaluationPoint, row: Row): void;
}

/** What ũ lacks. Each kind has one, which it returns again and again. */
export class Residual {
  value = UNSET;

  constructor(readonly kind: ResidualKind) {}
}

/** The point's target less ũ. */
export class ValueGap implements ResidualKind {
  private readonly residual = new Residual(this);

  constructor(private readonly approximation: Approximation) {}

  measure(point: EvaluationPoint): Residual {
    this.approximation.evaluate(point);
    this.residual.value = point.target - this.approximation.jet.value;
    return this.residual;
  }

  differentiate(_point: EvaluationPoint, row: Row): void {
    row.addValue(-1);
  }
}
