import { clamp } from '../core/arrays.js';
import { badInput, badResult, show, thrownBy } from '../core/errors.js';
import { readEnds } from '../core/input/boundary/walls.js';
import { record } from '../core/input/checks.js';
import { lengthOf, toVector } from '../core/input/vectors.js';

const SIDES = ['lower', 'upper'] as const;
type Given = Record<(typeof SIDES)[number] | 'choices', unknown>;

/** The controls that are allowed at one time and place. Choices have the box around them as their bounds. */
export class ControlSet {
  readonly count: number;
  readonly choices: Float64Array[] | null = null;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** Whether the bounds depend on the time or the place. */
  readonly moves: boolean;
  private readonly given: Given;

  constructor(controls: unknown, t0: number, x0: Float64Array) {
    record('controls', controls, [...SIDES, 'choices']);
    const given = (this.given = controls as Given);
    const isBox = SIDES.some((side) => given[side] !== undefined);
    if (isBox === (given.choices !== undefined))
      throw badInput('controls', controls, 'Give either { lower, upper } or { choices }.');
    this.moves = SIDES.some((side) => typeof given[side] === 'function');
    if (!isBox) {
      const choices = (this.choices = choicesOf(given.choices));
      this.count = choices[0].length;
      [this.lower, this.upper] = [Math.min, Math.max].map((end) =>
        choices[0].map((first, i) => choices.reduce((most, choice) => end(most, choice[i]), first)),
      );
      return;
    }
    const ends = SIDES.map((side) => this.endAt(side, t0, x0));
    this.count = Math.max(1, ...ends.map(lengthOf));
    [this.lower, this.upper] = [-Infinity, Infinity].map((open) => new Float64Array(this.count).fill(open));
    SIDES.forEach((side, k) => {
      if (!this.read(side, ends[k])) throw badInput(`controls.${side}`, ends[k], this.remedyFor(side));
    });
    const crossing = this.crossing();
    if (crossing) throw badInput('controls.lower', this.lower, crossing);
  }

  private endAt(side: 'lower' | 'upper', t: number, x: Float64Array): unknown {
    const own = this.given as Record<typeof side, (t: number, x: Float64Array) => unknown>;
    try {
      return typeof own[side] === 'function' ? own[side](t, x) : own[side];
    } catch (error) {
      throw thrownBy(`controls.${side}`, t, x, error);
    }
  }

  private read(side: 'lower' | 'upper', end: unknown): boolean {
    return (
      this.given[side] === undefined ||
      (readEnds(end, this[side]) && !this[side].includes(side === 'lower' ? Infinity : -Infinity))
    );
  }

  private remedyFor(side: 'lower' | 'upper'): string {
    return `Give a number, or ${this.count} of them: one for each control. ${side === 'lower' ? '-' : ''}Infinity leaves a side open.`;
  }

  private crossing(): string | undefined {
    const { lower, upper } = this;
    for (let i = 0; i < lower.length; i++)
      if (lower[i] > upper[i])
        return `Its entry ${i} is above that of controls.upper, ${show(upper)}, so no control is allowed. Keep lower at or below upper.`;
  }

  moveTo(t: number, x: Float64Array): void {
    if (!this.moves) return;
    for (const side of SIDES) {
      const end = this.endAt(side, t, x);
      if (!this.read(side, end)) throw badResult(`controls.${side}`, t, x, end, this.remedyFor(side));
    }
    const crossing = this.crossing();
    if (crossing) throw badResult('controls.lower', t, x, this.lower, crossing);
  }

  /** Writes the point of the box that is nearest to `wanted`, or else the first choice. */
  nearest(wanted: Float64Array, out: Float64Array): Float64Array {
    for (let i = 0; i < out.length; i++)
      out[i] = this.choices ? this.choices[0][i] : clamp(wanted[i], this.lower[i], this.upper[i]);
    return out;
  }

  allows(a: Float64Array): boolean {
    return (
      this.choices?.some((choice) => choice.every((entry, i) => entry === a[i])) ??
      a.every((entry, i) => entry >= this.lower[i] && entry <= this.upper[i])
    );
  }
}

function choicesOf(given: unknown): Float64Array[] {
  if (!Array.isArray(given) || given.length === 0)
    throw badInput('controls.choices', given, 'Give an array of one or more controls, such as [[0], [1]].');
  const { length } = toVector('controls.choices[0]', given[0]);
  return Array.from(given, (choice, n) => toVector(`controls.choices[${n}]`, choice, length));
}
