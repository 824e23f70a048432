import { clear, spaced } from '../../../core/arrays.js';
import type { Clock } from '../../../core/model/functions.js';
import type { JumpLaw } from '../../../core/model/jump-laws.js';
import { Outcome } from '../../../core/model/jumps-and-events.js';
import { StratifiedDraws } from '../../../core/sampling/draws.js';
import { gainsByPeriodising } from '../../../paths/equation/periodising.js';
import { cellOf } from '../axis.js';
import { LandingMeans } from './landing-means.js';
import type { RuleContext } from './rule.js';

export const LEAST_DRAWS = 8;

/** Where the draws of one jump from every node land, as weights on the corners of cells. */
export class Quadrature {
  private readonly corners: Int32Array;
  /** Along each axis, how far through the cell. */
  private readonly parts: Float64Array;
  /** What each landing pays, and 1 if the path then goes on. */
  private readonly payments: Float64Array;
  private readonly lasts: Uint8Array;
  private readonly periodised: boolean;
  /** Each landing's weight. Those of a node add up to `count`, and so do those of any evenly spaced few to their number. */
  readonly weights: Float64Array;
  /** For each node: the mean move. */
  readonly moves: Float64Array;
  /** Null if the jump has a gain of its own, which must see each landing. */
  readonly means: LandingMeans | null;

  constructor(
    private readonly setting: RuleContext,
    readonly jump: JumpLaw,
    readonly count: number,
  ) {
    const { mesh, context } = setting;
    this.corners = new Int32Array(mesh.count * count);
    this.parts = new Float64Array(this.corners.length * context.model.d);
    this.payments = new Float64Array(this.corners.length);
    this.lasts = new Uint8Array(this.corners.length);
    this.periodised = gainsByPeriodising(jump, context.starts[0], count);
    this.weights = new Float64Array(this.corners.length);
    this.moves = new Float64Array(mesh.count * context.model.d);
    this.means = jump.gain ? null : new LandingMeans(mesh.count, count << context.model.d);
  }

  draw(clock: Clock): void {
    const { mesh, context } = this.setting;
    const { inner } = this.setting.ghosts;
    const { d } = context.model;
    const { count, jump } = this;
    const draws = new StratifiedDraws(null);
    const outcome = new Outcome(context.model);
    const place = new Float64Array(d);
    draws.open(count, this.periodised);
    clear(this.moves);
    for (const p of inner)
      for (let n = 0, at = p * count; n < count; n++, at++) {
        const x = mesh.points[p];
        jump.to(clock, x, place, draws.moveTo(n));
        this.weights[at] = draws.weight;
        for (let i = 0; i < d; i++) this.moves[p * d + i] += (draws.weight * (place[i] - x[i])) / count;
        outcome.land(clock, place);
        this.payments[at] = outcome.paid;
        this.lasts[at] = outcome.ended ? 0 : 1;
        this.corners[at] = 0;
        for (let i = 0; i < d; i++) {
          const { nodes } = mesh.splines.axes[i];
          const cell = cellOf(nodes, place[i]);
          this.corners[at] += cell * mesh.differences[i].stride;
          this.parts[at * d + i] = (place[i] - nodes[cell]) / (nodes[cell + 1] - nodes[cell]);
        }
      }
    if (this.means) this.gather(this.means);
  }

  private gather(means: LandingMeans): void {
    const { count, corners, parts } = this;
    const { differences } = this.setting.mesh;
    const d = differences.length;
    means.reset();
    for (const p of this.setting.ghosts.inner) {
      means.open(p);
      for (let at = p * count; at < (p + 1) * count; at++) {
        const share = this.weights[at] / count;
        means.pay(share * this.payments[at]);
        for (let corner = 0; this.lasts[at] > 0 && corner < 1 << d; corner++) {
          let node = corners[at];
          let weight = share;
          for (let i = 0; i < d; i++) {
            const isUpper = (corner >> i) & 1;
            node += isUpper * differences[i].stride;
            weight *= isUpper ? parts[at * d + i] : 1 - parts[at * d + i];
          }
          means.add(node, weight);
        }
      }
    }
  }

  /** Whether the landings from a few nodes, and what they pay, are the same at two times. */
  isAlike(first: Clock, second: Clock): boolean {
    const { mesh, context } = this.setting;
    const { inner } = this.setting.ghosts;
    const draws = new StratifiedDraws(null);
    const outcome = new Outcome(context.model);
    const landingAt = (clock: Clock, x: Float64Array, n: number): string => {
      const place = x.slice();
      this.jump.to(clock, x, place, draws.moveTo(n));
      outcome.land(clock, place);
      return `${place} ${outcome.paid}`;
    };
    draws.open(LEAST_DRAWS);
    return spaced(Array.from(inner), LEAST_DRAWS).every((p) =>
      [0, LEAST_DRAWS - 1].every(
        (n) => landingAt(first, mesh.points[p], n) === landingAt(second, mesh.points[p], n),
      ),
    );
  }

  /** The value after one landing: linear between the nodes, and beyond them. */
  valueAt(at: number, values: Float64Array, pays: boolean): number {
    const { corners, parts } = this;
    const { differences } = this.setting.mesh;
    const q = corners[at];
    const part = parts[at * differences.length];
    let value = values[q] + part * (values[q + 1] - values[q]);
    if (differences.length > 1) {
      const next = q + differences[1].stride;
      value += parts[2 * at + 1] * (values[next] + part * (values[next + 1] - values[next]) - value);
    }
    return this.lasts[at] * value + (pays ? this.payments[at] : 0);
  }
}
