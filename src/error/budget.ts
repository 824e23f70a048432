// The error budget. Every interval that the library gives, for a value, a derivative, a surface or a sensitivity, is the sampling
// noise plus a list of named allowances, added up here. `sequence.ts` bounds what a converging sequence has left, which most of
// the allowances need.

/** Where the truth may lie from the estimate on account of one source. */
export type Side = 'above' | 'below' | 'either';

/** A bound on one source of error. */
export interface Allowance {
  name: string;
  side: Side;
  /** Infinite if the evidence gives no bound. */
  size: number;
  /** Set if the size was itself sampled: its standard error. */
  error?: number;
}

export interface Total {
  /** What is added to the estimate, to put it in the middle of the one-sided allowances. */
  shift: number;
  halfWidth: number;
}

const SIGNS: Record<Side, number> = { above: 1, below: -1, either: 0 };

/** The part of an allowance's size that goes into the half-width. */
export const reachOf = (side: Side): number => (side === 'either' ? 1 : 0.5);

export const shiftOf = ({ side, size }: Allowance): number =>
  size < Infinity ? (SIGNS[side] * size) / 2 : 0;

/** The 97.5% quantile of a standard normal, and the 95% one. */
export const TWO_SIDED = 1.96;
const ONE_SIDED = 1.645;

/** The 95% quantile of the folded normal |N(bias, noise²)|, too high by at most 1%. */
function foldedQuantile(noise: number, bias: number): number {
  if (!(noise > 0)) return bias;
  const ratio = bias / noise;
  return bias + noise * (ONE_SIDED + (TWO_SIDED - ONE_SIDED) * Math.exp(-2.9 * ratio - ratio * ratio));
}

/** A 95% interval. Sizes add, since biases may all point one way. Their errors are independent, so they add to the noise in squares. */
export function totalOf(noise: number, allowances: Allowance[]): Total {
  let [shift, bias, variance] = [0, 0, noise * noise];
  for (const allowance of allowances) {
    const { side, size, error = 0 } = allowance;
    shift += shiftOf(allowance);
    bias += reachOf(side) * size;
    variance += error * error;
  }
  return {
    shift,
    halfWidth: bias + variance < Infinity ? foldedQuantile(Math.sqrt(variance), bias) : Infinity,
  };
}

/** The name whose allowances would give the widest interval by themselves, or 'noise'. */
export function largestOf(noise: number, allowances: Allowance[]): string {
  const names = [...new Set(allowances.map(({ name }) => name))];
  const widths = names.map(
    (name) =>
      totalOf(
        0,
        allowances.filter((own) => own.name === name),
      ).halfWidth,
  );
  const most = Math.max(...widths);
  return most > TWO_SIDED * noise || most === Infinity ? names[widths.indexOf(most)] : 'noise';
}

/** A fitted rule to stop, as a derivative meets it. */
export interface RuleFacts {
  /** The most that it loses of u. */
  loss: number;
  /** The size of the change in u that is being measured, if that change moves the best rule and the fitted one stays. Else 0. */
  change: number;
  /** The size of u. */
  size: number;
}

/**
 * What a wrong rule does to a change in u, over one spread or one step of a parameter. A rule that is off by δ loses ½aδ², and that
 * loss may itself change in full. If the best rule moves by b, the change is off by aδb, where ab² is at most its square over the size.
 */
export const ruleAllowance = ({ loss, change, size }: RuleFacts): Allowance => ({
  name: 'stoppingRule',
  side: 'either',
  size: Math.max(loss, change * Math.sqrt((2 * loss) / size) || 0),
});

/** Stands for an error that nothing bounds, since JSON has no infinity. */
export const UNBOUNDED = Number.MAX_VALUE;

export const bounded = (error: number): number => (error < UNBOUNDED ? error : UNBOUNDED);
