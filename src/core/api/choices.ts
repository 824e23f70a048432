/** The choices that the multilevel method makes. Each one that you leave out is made for you. */
export interface MultilevelChoices {
  /** The deepest level. Level 0 is the terminal term, and each further level one Picard iteration. */
  depth?: number;
  /** Samples at the root for level 0, 1, …. It fixes the depth too, and the run ends once they are drawn. */
  samples?: readonly number[];
  /** How many copies of the estimate one level down an inner estimate averages. At least 2. */
  copies?: number;
  /** How many samples of the driver's correction an inner estimate averages. */
  driverSamples?: number;
  /** How many samples the innermost estimate averages. */
  terminalSamples?: number;
  /**
   * How the derivatives that `f` reads are estimated: central differences on common random numbers, Malliavin
   * weights, differences along a random direction, or `'mixed'`: a stencil on the terminal term only.
   */
  derivatives?: 'stencil' | 'weights' | 'directions' | 'mixed';
  /** The step of stencils and random directions, as a fraction of the spread of $X_T$. */
  stencilStep?: number;
  /**
   * What is subtracted from $u$ before sampling: nothing, $a(t)\,g(x) + b(t)$ fitted to the equation (for a
   * smooth `g`), {@link Problem.approximation}, or a fit that is `'learned'` from the equation. With any
   * other choice pinned, such a fit is used only if it is pinned too.
   */
  controlVariate?: 'none' | 'fitted' | 'approximation' | 'learned';
}
