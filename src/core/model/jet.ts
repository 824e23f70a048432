import { VALUE, type Layout } from './layout.js';

/** One jet, with its parts by name. They are views of `entries`, in the order of the layout. */
export class Jet {
  readonly entries: Float64Array;
  /** The values of the other equations of a system. */
  readonly others: Float64Array;
  readonly gradient: Float64Array;
  readonly hessian: Float64Array;

  constructor({ width, gradientStart, hessianStart }: Layout) {
    this.entries = new Float64Array(width);
    this.others = this.entries.subarray(VALUE + 1, gradientStart);
    this.gradient = this.entries.subarray(gradientStart, hessianStart);
    this.hessian = this.entries.subarray(hessianStart);
  }

  get value(): number {
    return this.entries[VALUE];
  }

  set value(value: number) {
    this.entries[VALUE] = value;
  }
}

/** c + b·D + ½a:D², as the factor of each entry of a jet. */
export class Operator {
  readonly entries: Float64Array;
  /** The factor of each other equation's value. */
  readonly coupling: Float64Array;
  /** b. */
  readonly drift: Float64Array;
  /** ½aᵢᵢ on the diagonal, and aᵢⱼ off it, where an entry stands for its mirror image too. */
  readonly diffusion: Float64Array;

  constructor(layout: Layout) {
    ({
      entries: this.entries,
      others: this.coupling,
      gradient: this.drift,
      hessian: this.diffusion,
    } = new Jet(layout));
  }

  /** c. */
  get growth(): number {
    return this.entries[VALUE];
  }

  apply(jet: Jet): number {
    const { entries } = this;
    let total = 0;
    for (let k = 0; k < entries.length; k++) total += entries[k] * jet.entries[k];
    return total;
  }
}
