import { listOf, range } from '../arrays.js';
import { UNSET } from '../doubles.js';

/** Which derivatives are carried, as plain data. Pairs have row ≤ column. */
export interface Reads {
  gradient: 'all' | number[];
  hessian: 'all' | [number, number][];
  /** In a system: the equations whose values are carried. The first is the jet's own. */
  values?: number[];
}

export const readsOf = (gradient: boolean, hessian: boolean): Reads => ({
  gradient: gradient ? 'all' : [],
  hessian: hessian ? 'all' : [],
});

/** The slot of u in a jet. */
export const VALUE = 0;

/**
 * The layout of a jet: u, then the carried entries of Du, then those of the upper triangle of D²u.
 * Entries that nobody reads are never formed, which keeps the cost linear in d.
 */
export class Layout {
  readonly values: Int32Array;
  /** Those after the first. */
  readonly others: Int32Array;
  readonly gradient: Int32Array;
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  /** For the loops that are copied as text, and so cannot name a constant. */
  readonly valueSlot = VALUE;
  /** Where the gradient's entries start in a jet, and the Hessian's. All slots before the first hold values, one an equation. */
  readonly gradientStart: number;
  readonly hessianStart: number;
  readonly width: number;
  /** The coordinates that any carried entry involves. */
  readonly coordinates: Int32Array;
  /** How many carried entries lie off the diagonal. */
  readonly crossCount: number;
  /** Antithetic points needed: 1 for u alone, 2 with Du, 3 with D²u. */
  readonly fan: number;

  constructor(
    readonly d: number,
    reads: Reads,
  ) {
    this.gradient = Int32Array.from(reads.gradient === 'all' ? range(d) : reads.gradient);
    if (reads.hessian === 'all') {
      this.rows = new Int32Array((d * (d + 1)) / 2);
      this.columns = new Int32Array(this.rows.length);
      for (let i = 0, k = 0; i < d; i++) {
        this.rows.fill(i, k, k + d - i);
        for (let j = i; j < d; j++) this.columns[k++] = j;
      }
    } else {
      this.rows = Int32Array.from(reads.hessian, (pair) => pair[0]);
      this.columns = Int32Array.from(reads.hessian, (pair) => pair[1]);
    }
    this.values = Int32Array.from(reads.values ?? []);
    this.others = this.values.subarray(1);
    this.gradientStart = VALUE + 1 + this.others.length;
    this.hessianStart = this.gradientStart + this.gradient.length;
    this.width = this.hessianStart + this.rows.length;
    const involved = new Uint8Array(d);
    for (const indices of [this.gradient, this.rows, this.columns]) for (const i of indices) involved[i] = 1;
    this.coordinates = Int32Array.from(range(d).filter((i) => involved[i]));
    this.crossCount = this.rows.reduce((count, row, k) => count + (row === this.columns[k] ? 0 : 1), 0);
    this.fan = this.rows.length > 0 ? 3 : this.gradient.length > 0 ? 2 : 1;
  }

  /** The jet of a constant, which every equation shares. */
  constantJet(u: number): Float64Array {
    return new Float64Array(this.width).fill(u, VALUE, this.gradientStart);
  }

  /** For each slot of a jet, the product of lengths that gives it the units of u. */
  lengths(scale: number[]): number[] {
    const { gradient, rows, columns } = this;
    return [
      ...listOf(this.gradientStart, () => 1),
      ...Array.from(gradient, (i) => scale[i]),
      ...Array.from(rows, (i, k) => scale[i] * scale[columns[k]]),
    ];
  }

  /** Spreads the Hessian's part of a jet over the rows of a symmetric matrix. The layout must carry all of it. */
  hessianRows(jet: ArrayLike<number>): number[][] {
    const { d } = this;
    const rowStarts = Float64Array.from(range(d), (i) => this.hessianStart + i * d - (i * (i + 1)) / 2);
    // A copy of a list of doubles needs no conversion as it is filled.
    const blank = listOf(d, () => UNSET);
    return range(d).map((i) => {
      const row = blank.slice();
      for (let j = 0; j < d; j++) row[j] = jet[j < i ? rowStarts[j] + i : rowStarts[i] + j];
      return row;
    });
  }
}

/** Where the entries of a layout sit in the jet of a wider one, which carries all of Du. */
export function slotsIn(wide: Layout, { d, gradient, gradientStart, rows, columns }: Layout): Int32Array {
  const slotOf = new Map(Array.from(wide.rows, (i, k) => [i * d + wide.columns[k], wide.hessianStart + k]));
  const hessianSlots = Array.from(rows, (i, k) => slotOf.get(i * d + columns[k])!);
  return Int32Array.from(
    [...range(gradientStart), ...Array.from(gradient, (i) => wide.gradientStart + i)].concat(hessianSlots),
  );
}

/**
 * A layout widened to all that a generator needs. Its Hessian has the diagonal, then the narrow layout's other entries,
 * then all the rest if it is `dense`.
 */
export function widen({ d, rows, columns, values }: Layout, dense = false): Layout {
  const keys = new Set(range(d).map((i) => i * d + i));
  rows.forEach((i, k) => keys.add(i * d + columns[k]));
  for (let i = 0; dense && i < d; i++) for (let j = i + 1; j < d; j++) keys.add(i * d + j);
  return new Layout(d, {
    values: Array.from(values),
    gradient: 'all',
    hessian: Array.from(keys, (key) => [Math.floor(key / d), key % d]),
  });
}

/** For a wide layout that is dense: the index in its Hessian of each entry of a d × d matrix. Null for a diagonal one. */
export function pairSlotsOf({ d, rows, columns, crossCount }: Layout): Int32Array | null {
  if (crossCount === 0) return null;
  const slots = new Int32Array(d * d);
  rows.forEach((i, k) => (slots[i * d + columns[k]] = slots[columns[k] * d + i] = k));
  return slots;
}
