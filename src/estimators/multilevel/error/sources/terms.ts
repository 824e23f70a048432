import type { Allowance } from '../../../../error/budget.js';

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
  /** The kurtosis over the count. It is near 1 when one sample carries the variance, and its root is the variance's relative error. */
  kurtosisPerSample: number;
  /** The skewness over the standard deviation. */
  scaledSkewness?: number;
  /** Set on a refinement that the level's first term has overtaken. It shows how the bias falls, and is not in the sum. */
  evidence?: boolean;
}

/** One bias, bounded as `factor` times the mean of a term that was sampled. */
export interface Bias {
  level: number;
  refinement: number;
  factor: number;
  /** Set if it is known to have the sign of that mean. */
  hasItsSign?: boolean;
}

/** The terms that add up to the estimate. */
export const summed = <T extends Pick<Summary, 'evidence'>>(terms: T[]): T[] =>
  terms.filter(({ evidence }) => !evidence);

export const errorOf = ({ variance, count }: Pick<Summary, 'variance' | 'count'>): number =>
  Math.sqrt(variance / count);

export const upperMean = (term: Summary): number => Math.abs(term.mean) + errorOf(term);

export const lowerMean = (term: Summary, errors = 1): number =>
  Math.max(0, Math.abs(term.mean) - errors * errorOf(term));

export const largest = (terms: Summary[][], biases: Bias[]): Bias =>
  biases.reduce((a, b) =>
    b.factor * upperMean(terms[b.level][b.refinement]) > a.factor * upperMean(terms[a.level][a.refinement])
      ? b
      : a,
  );

export function allowanceOf(
  name: string,
  terms: Pick<Summary, 'mean' | 'variance' | 'count'>[][],
  { level, refinement, factor, hasItsSign }: Bias,
): Allowance {
  const term = terms[level][refinement];
  const side = !hasItsSign ? 'either' : term.mean > 0 ? 'above' : 'below';
  const error = errorOf(term);
  // The square of a sampled mean is too high by its variance, and the budget counts that noise already.
  return {
    name,
    side,
    size: factor * Math.sqrt(Math.max(0, term.mean ** 2 - error ** 2)),
    error: factor * error,
  };
}
