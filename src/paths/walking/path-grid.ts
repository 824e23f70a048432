import { clamp } from '../../core/arrays.js';
import { UNSET } from '../../core/doubles.js';
import type { Clock } from '../../core/model/functions.js';
import type { Random } from '../../core/sampling/random.js';
import type { JumpTimes } from '../../diffusions/jumps/jump-times.js';
import type { Calendar } from '../approximation/calendar.js';
import type { Context } from '../approximation/context.js';

/** A stretch of a path, and how finely it is stepped. */
export interface Leg {
  t: number;
  dt: number;
  /** The cells, in each of which r is read once, and the steps in a cell. */
  cells: number;
  steps: number;
  /** With 2, the path follows the same draws as one of twice the steps. */
  merged: number;
  /** Whether steps shorten towards the end, where the residual of a rough g is singular. */
  graded: boolean;
  /** Set if a leg that starts on a date starts just after all that happens on it. */
  afterDate?: boolean;
}

/** A path from a time to T. */
export const legOf = ({ model }: Context, { t }: Clock, cells: number, steps = 1, merged = 1): Leg => ({
  t,
  dt: model.T - t,
  cells,
  steps,
  merged,
  graded: !model.endless,
});

/** The cells from a time to T, on the grid that has `cells` over the whole horizon. */
export const cellsLeft = ({ model, horizon }: Context, { t }: Clock, cells: number): number =>
  Math.ceil((cells * (model.T - t)) / horizon);

/** The fewest cells between two dates. */
export const LEAST_CELLS = 2;

/**
 * The nodes of a leg. Every date is one, and so is every time at which it may jump.
 *
 * r is read at one random offset in every cell, so that no time is overlooked. Shorter steps add nodes between those and
 * read r no more often, so two grids differ by their steps' error alone. A path that can end early `readsAll` its nodes.
 */
export class PathGrid {
  /** The last node is at this index, and has no step after it. */
  nodes = 0;
  times = new Float64Array(0);
  /** The time that each node stands for. */
  shares = new Float64Array(0);
  isDate = new Uint8Array(0);
  /** The index of the jump time that each node is, or −1. */
  candidates = new Int32Array(0);
  private nextJump = 0;
  /** For the step after each node: the time of the node that a grid of twice the steps has within it, or else of its end. */
  splits = new Float64Array(0);
  private readonly uniform = new Float64Array(1);
  private readonly period = { from: UNSET, to: UNSET, cells: 0 };

  constructor(
    private readonly calendar: Calendar,
    private readonly readsAll: boolean,
    private readonly jumpTimes: JumpTimes,
  ) {}

  draw(leg: Leg, random: Random): void {
    const { period } = this;
    const { dates } = this.calendar;
    const end = leg.t + leg.dt;
    let next = this.calendar.indexAfter(leg);
    this.jumpTimes.draw(leg, random);
    this.nextJump = 0;
    this.reserve(
      this.jumpTimes.count + (leg.cells + (LEAST_CELLS + 1) * dates.length) * leg.steps + dates.length + 2,
    );
    this.nodes = 0;
    this.candidates[0] = -1;
    this.times[0] = period.to = leg.t;
    this.isDate[0] = next > 0 && !leg.afterDate && dates[next - 1] === leg.t ? 1 : 0;
    do {
      const atDate = next < dates.length && dates[next] <= end;
      period.from = period.to;
      period.to = atDate ? dates[next++] : end;
      const part = leg.dt > 0 ? (period.to - period.from) / leg.dt : 0;
      period.cells = dates.length === 0 ? leg.cells : Math.max(LEAST_CELLS, Math.round(leg.cells * part));
      this.drawPeriod(leg, leg.graded || atDate, random);
      this.isDate[this.nodes] = atDate ? 1 : 0;
    } while (period.to < end);
  }

  private reserve(nodes: number): void {
    if (this.times.length >= nodes) return;
    this.times = new Float64Array(nodes);
    this.shares = new Float64Array(nodes);
    this.isDate = new Uint8Array(nodes);
    this.candidates = new Int32Array(nodes);
    this.splits = new Float64Array(nodes);
  }

  private drawPeriod({ steps, merged }: Leg, graded: boolean, random: Random): void {
    const { splits, times, shares, isDate, candidates, readsAll, jumpTimes } = this;
    const { from, to, cells } = this.period;
    const perCell = steps * merged;
    const count = cells * perCell;
    const share = (to - from) / (readsAll ? cells * steps : cells);
    random.uniforms(this.uniform, 1);
    const read = Math.floor(perCell * this.uniform[0]);
    const offset = perCell * this.uniform[0] - read;
    let node = this.nodes;
    for (let k = 0, skipped = false; k <= count; k++) {
      const left = k < count ? 1 - (k + offset) / count : 0;
      const time = k < count ? Math.max(from, to - (to - from) * (graded ? left * left : left)) : to;
      for (; this.nextJump < jumpTimes.count && jumpTimes.times[this.nextJump] < time; skipped = false) {
        if (!skipped) splits[node] = jumpTimes.times[this.nextJump];
        times[++node] = jumpTimes.times[this.nextJump];
        isDate[node] = shares[node] = 0;
        candidates[node] = this.nextJump++;
      }
      if (!skipped) splits[node] = time;
      skipped = k < count && k % merged !== read % merged;
      if (skipped) continue;
      times[++node] = time;
      isDate[node] = 0;
      candidates[node] = -1;
      shares[node] = k < count && (readsAll || k % perCell === read) ? (graded ? 2 * left : 1) * share : 0;
    }
    this.nodes = node;
  }
}

/** A long path averages over as much as several short ones, so beyond `cells` an a posteriori estimate takes fewer, down to this `part`. */
const FEWER = { cells: 512, part: 0.25 };

export const pathsFor = (usual: number, cells: number): number =>
  Math.ceil(usual * clamp(FEWER.cells / cells, FEWER.part, 1));
