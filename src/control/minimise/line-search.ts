import { entryAt, type BlockSearch, type Box, type Objective } from './box.js';

/** The cells of the scan, and the most of its local minima that are refined. */
const SCAN = { cells: 12, minima: 3 };
/** Beyond the scan of an open range, each step goes this many times as far from the centre. */
const EXPANSION = 4;
/** Brent's method ends within this part of the entry, plus this part of the bracket. At a smooth minimum the value is then right to 13 digits. */
const TOLERANCE = { entry: 3e-7, bracket: 1e-8 };
const MOST_STEPS = 80;
/** An end is a minimum if the value is higher this part of a cell inside it. */
const INSIDE = 1e-6;
const GOLDEN = (3 - Math.sqrt(5)) / 2;

/** The least in one coordinate: a scan, and Brent's method on its local minima. */
export class LineSearch implements BlockSearch {
  private readonly entries = new Float64Array(SCAN.cells + 1);
  private readonly values = new Float64Array(SCAN.cells + 1);
  private bestEntry = NaN;
  private bestValue = NaN;

  constructor(
    private readonly objective: Objective,
    private readonly box: Box,
    readonly indices: number[],
  ) {}

  private valueAt(entry: number): number {
    this.objective.a[this.indices[0]] = entry;
    const value = this.objective.evaluate();
    if (value < this.bestValue) {
      this.bestEntry = entry;
      this.bestValue = value;
    }
    return value;
  }

  /** Parabolas through the three best points, and golden sections where those do not close in. */
  private brent(from: number, to: number, best: number, atBest: number): void {
    let [second, third, atSecond, atThird] = [best, best, atBest, atBest];
    let [move, earlierMove] = [0, 0];
    const floor = TOLERANCE.bracket * (to - from);
    for (let n = 0; n < MOST_STEPS; n++) {
      const middle = (from + to) / 2;
      const least = TOLERANCE.entry * Math.abs(best) + floor;
      if (Math.abs(best - middle) + (to - from) / 2 <= 2 * least) return;
      const first = (best - second) * (atBest - atThird);
      const other = (best - third) * (atBest - atSecond);
      const toVertex = ((best - second) * first - (best - third) * other) / (2 * (other - first));
      const closesIn =
        Math.abs(toVertex) < Math.abs(earlierMove) / 2 && best + toVertex > from && best + toVertex < to;
      earlierMove = closesIn ? move : best < middle ? to - best : from - best;
      move = closesIn ? toVertex : GOLDEN * earlierMove;
      if (Math.abs(move) < least || Math.min(best + move - from, to - best - move) < least)
        move = best < middle ? least : -least;
      const entry = best + move;
      const value = this.valueAt(entry);
      if (value < atBest) {
        if (entry < best) to = best;
        else from = best;
      } else if (entry < best) from = entry;
      else to = entry;
      if (value < atBest || value <= atSecond || second === best) {
        third = second;
        atThird = atSecond;
        second = value < atBest ? best : entry;
        atSecond = Math.max(value, atBest);
        best = value < atBest ? entry : best;
        atBest = Math.min(value, atBest);
      } else if (value <= atThird || third === best || third === second) {
        third = entry;
        atThird = value;
      }
    }
  }

  /** From an end of the scan: on outwards while the value falls, and then between the last points. */
  private refineEnd(inner: number, entry: number, value: number): void {
    const [i] = this.indices;
    const { lower, upper, centre } = this.box;
    for (const end = entry < inner ? lower[i] : upper[i]; entry !== end;) {
      const far = centre[i] + EXPANSION * (entry - centre[i]);
      const next = (far - entry) * (end - far) > 0 ? far : end;
      const there = this.valueAt(next);
      if (!(there < value)) return this.brent(Math.min(inner, next), Math.max(inner, next), entry, value);
      [inner, entry, value] = [entry, next, there];
    }
    const inside = entry + INSIDE * (inner - entry);
    const there = this.valueAt(inside);
    if (there < value) this.brent(Math.min(inner, entry), Math.max(inner, entry), inside, there);
  }

  minimise(value: number): number {
    const { entries, values, box } = this;
    const [i] = this.indices;
    const { cells } = SCAN;
    this.bestEntry = this.objective.a[i];
    this.bestValue = value;
    for (let n = 0; n <= cells && box.lower[i] < box.upper[i]; n++)
      values[n] = this.valueAt((entries[n] = entryAt(box, i, n / cells)));
    let minima = 0;
    for (let n = 0; n <= cells && box.lower[i] < box.upper[i]; n++)
      if (values[n] < Infinity && !(values[n - 1] <= values[n]) && !(values[n + 1] < values[n]))
        minima |= 1 << n;
    for (let turn = 0; minima !== 0 && turn < SCAN.minima; turn++) {
      let least = -1;
      for (let n = 0; n <= cells; n++) if (minima & (1 << n) && !(values[least] <= values[n])) least = n;
      minima ^= 1 << least;
      if (least % cells === 0)
        this.refineEnd(entries[least === 0 ? 1 : cells - 1], entries[least], values[least]);
      else this.brent(entries[least - 1], entries[least + 1], entries[least], values[least]);
    }
    this.objective.a[i] = this.bestEntry;
    return this.bestValue;
  }
}
