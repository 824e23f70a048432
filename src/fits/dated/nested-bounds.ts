import { countUpTo } from '../../core/arrays.js';
import type { Start } from '../../core/model/model.js';
import { Random } from '../../core/sampling/random.js';
import type { Periods, PrimalDual } from '../../paths/approximation/periods.js';
import { Continuation } from './continuation.js';
import type { DatedFit } from './form.js';

// Primal–dual bounds from one nested step a date, as Haugh and Kogan's. With V as the fit's value on a date, and m as the inner mean of it
// from the date before, V − m is a martingale increment. Take that off along one outer path, and go back:
//
//     Yₙ = mₙ + Wₙ·(Zₙ₊₁ − Vₙ₊₁).
//
// With Zₙ as the better of stopping and Yₙ, the choice sees the future, and the mean is an upper bound. With Zₙ as the fit's own choice it is
// the value of that rule, and so a lower one. A payoff that reads the other equations' Y is convex in them, so its tangent serves the second.

/** The tangent of a payoff is taken over this part of the way to Y. */
const TANGENT_STEP = 1e-6;

/** What an outer path has met on one date, or at its start. */
class Node {
  /** −1 at a start that is on no date. */
  date = -1;
  /** The factor on all that comes from the next node on. */
  weight = 0;
  readonly x: Float64Array;
  readonly goingOn: Float64Array;
  readonly value: Float64Array;
  readonly mean: Float64Array;

  constructor(d: number, equations: number) {
    this.x = new Float64Array(d);
    [this.goingOn, this.value, this.mean] = [0, 1, 2].map(() => new Float64Array(equations));
  }
}

export class NestedBounds implements PrimalDual {
  /** The dates that the last path has passed, and its start. */
  passed = 0;
  private readonly continuation: Continuation;
  private readonly nodes: Node[];
  private readonly random = new Random();
  private readonly vectors: Record<'before' | 'after' | 'nudged', Float64Array>;

  constructor(
    private readonly periods: Periods,
    fit: DatedFit,
  ) {
    this.continuation = new Continuation(periods, fit);
    this.nodes = periods.dates.map(() => new Node(fit.spread.length, fit.equations));
    const [before, after, nudged] = [0, 1, 2].map(() => new Float64Array(fit.equations));
    this.vectors = { before, after, nudged };
  }

  /** Follows an outer path. Unless it is to go on regardless, it ends where the rule stops for good. */
  private walk({ t, x: from }: Start, inner: number, key: number, goesOn: boolean): void {
    const { continuation, periods, nodes, random } = this;
    const { dates, own, equations } = periods;
    const mayEnd = !goesOn && !equations[own].exercise?.switches;
    let next = Math.min(countUpTo(dates, t), dates.length - 1);
    random.seed(key);
    nodes[0].x.set(from);
    nodes[0].date = dates[next - 1] === t ? next - 1 : -1;
    for (this.passed = 0; ; t = dates[next++]) {
      const node = nodes[this.passed++];
      const { x, date, goingOn, value } = node;
      node.weight = 0;
      if (date >= 0) {
        continuation.evaluate(date, x, goingOn);
        continuation.choose(date, x, goingOn, value);
        if (mayEnd && value[own] > goingOn[own]) return void node.mean.set(goingOn);
      }
      continuation.meanAt(next, t, x, inner, random.key(), node.mean);
      if (next === dates.length - 1) return;
      const later = nodes[this.passed];
      later.date = next;
      periods.follow(x, t, dates[next], 1, random.key(), (end, weight) => {
        later.x.set(end);
        node.weight = weight;
      });
      if (node.weight === 0) return;
    }
  }

  /** Writes Z by the fit's own choices, from Y. */
  private followRule({ date, x, goingOn, value }: Node, after: Float64Array, out: Float64Array): void {
    const { continuation, periods } = this;
    const { nudged } = this.vectors;
    for (let k = 0; k < out.length; k++) nudged[k] = goingOn[k] + TANGENT_STEP * (after[k] - goingOn[k]);
    for (let k = 0; k < out.length; k++) {
      const stops = value[k] > goingOn[k];
      out[k] = stops ? value[k] : after[k];
      if (stops && periods.equations[k].exercise!.switches)
        out[k] += (continuation.payoff(k, date, x, nudged) - value[k]) / TANGENT_STEP;
    }
  }

  private backwards(seesFuture: boolean): number {
    const { nodes, continuation } = this;
    const { before, after } = this.vectors;
    for (let n = this.passed - 1; n >= 0; n--) {
      const node = nodes[n];
      for (let k = 0; k < after.length; k++)
        after[k] = node.mean[k] + (node.weight === 0 ? 0 : node.weight * (before[k] - nodes[n + 1].value[k]));
      if (node.date < 0) before.set(after);
      else if (seesFuture) continuation.choose(node.date, node.x, after, before);
      else this.followRule(node, after, before);
    }
    return before[this.periods.own];
  }

  lower(start: Start, inner: number, key: number): number {
    this.walk(start, inner, key, false);
    return this.backwards(false);
  }

  gap(start: Start, inner: number, key: number): number {
    this.walk(start, inner, key, true);
    return this.backwards(true) - this.backwards(false);
  }
}
