import type { Clock } from '../../../core/model/functions.js';
import type { JumpLaw } from '../../../core/model/jump-laws.js';
import type { Model } from '../../../core/model/model.js';
import { FreeDraws } from '../../../core/sampling/draws.js';
import { BrokenAssumption } from '../../../core/signals.js';
import type { AffineDrift } from '../plan.js';

// An affine jump adds a draw to each coordinate, or multiplies it by one. Its compensator is then known everywhere from one place.

/** Two moves agree within this part of the coordinate's size. */
const MISFIT = 1e-10;

/** Whether one draw has moved a coordinate alike from two places: by one factor if it `scales`, and otherwise by one amount. */
export function isSameMove(
  scales: boolean,
  from: number,
  move: number,
  otherFrom: number,
  otherMove: number,
): boolean {
  const expected = scales ? move * (otherFrom / from) : move;
  const size = Math.abs(otherFrom) + Math.abs(otherMove) + (scales ? 0 : Math.abs(from));
  return !(Math.abs(otherMove - expected) > MISFIT * size);
}

/** Holds the jumps of real paths against those from the start. */
export class AffineAudit {
  private readonly draws = new FreeDraws();
  private readonly start: Clock;
  private readonly here: Float64Array;
  private readonly there: Float64Array;

  constructor(private readonly model: Model) {
    this.start = { t: model.t0 };
    [this.here, this.there] = [model.x0.slice(), model.x0.slice()];
  }

  /** Throws unless the draws of this key move `x` as the compensator takes them to. */
  check({ to }: JumpLaw, { shift, growth }: AffineDrift, clock: Clock, x: Float64Array, key: number): void {
    const { draws, here, there } = this;
    const { x0 } = this.model;
    draws.random.seed(key, 1);
    to(this.start, x0, here, draws);
    draws.random.seed(key, 1);
    to(clock, x, there, draws);
    for (let i = 0; i < x.length; i++) {
      const [move, own] = [here[i] - x0[i], there[i] - x[i]];
      if (shift[i] === 0 && isSameMove(true, x0[i], move, x[i], own)) continue;
      if (growth[i] !== 0 || !isSameMove(false, x0[i], move, x[i], own)) throw new BrokenAssumption('affine');
    }
  }
}
