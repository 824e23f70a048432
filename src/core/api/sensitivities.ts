import type { Solution } from './solution.js';

/** A derivative of $u(t_0, x_0)$ in one parameter. */
export interface Sensitivity {
  /** The estimate. */
  value: number;
  /**
   * Its noise, with every bias folded in, so that 1.96 of these make a 95% interval. It is `Number.MAX_VALUE` where nothing
   * bounds the error.
   */
  standardError: number;
}

/** The result of {@link solveSensitivities}. */
export interface SensitivitySolution<Name extends string = string> extends Solution {
  /** One for each parameter, by its name. */
  sensitivities: Record<Name, Sensitivity>;
}
