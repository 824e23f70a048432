/** The statistics of one term, for one quantity. */
export interface Summary {
  count: number;
  mean: number;
  /** Of one sample, already raised for the chance that the samples understate it. */
  variance: number;
  /** The same before any allowance for one large sample, whose effect falls as 1/count rather than as its root. */
  seenVariance?: number;
  /** The mean absolute value of a sample. */
  size: number;
  kurtosisPerSample: number;
  /** The third central moment over the square of the second. */
  scaledSkewness?: number;
  /** Set on a refinement that the level's first term has overtaken. It shows how the bias falls, and is not in the sum. */
  evidence?: boolean;
}

/** One bias, bounded as `factor` times the mean of a term that was sampled. */
export interface Bias {
  level: number;
  refinement: number;
  factor: number;
  /** If its sign is known: the multiple of that mean which is added to the value, and so is left out of `factor`. */
  shift?: number;
}

/** The terms that add up to the estimate. */
export const summed = <T extends Pick<Summary, 'evidence'>>(terms: T[]): T[] =>
  terms.filter(({ evidence }) => !evidence);

export const errorOf = ({ variance, count }: Pick<Summary, 'variance' | 'count'>): number =>
  Math.sqrt(variance / count);

export const upperMean = (term: Summary): number => Math.abs(term.mean) + errorOf(term);

export const largest = (terms: Summary[][], biases: Bias[]): Bias =>
  biases.reduce((a, b) =>
    b.factor * upperMean(terms[b.level][b.refinement]) > a.factor * upperMean(terms[a.level][a.refinement])
      ? b
      : a,
  );

export const shiftOf = (terms: Pick<Summary, 'mean'>[][], { level, refinement, shift = 0 }: Bias): number =>
  shift * terms[level][refinement].mean;

export const lowerMean = (term: Summary, errors = 1): number =>
  Math.max(0, Math.abs(term.mean) - errors * errorOf(term));
