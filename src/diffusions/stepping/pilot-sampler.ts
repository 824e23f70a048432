import { terminalOf } from '../../core/calling/evaluator.js';
import type { PathPoint } from '../../core/calling/infer-reads.js';
import type { Meter } from '../../core/calling/meter.js';
import { badInput, EvaluationError } from '../../core/errors.js';
import { pointwise } from '../../core/model/functions.js';
import { pulledIn } from '../../core/model/space/enclosure.js';
import type { Layout } from '../../core/model/layout.js';
import { nthStart, prefixOf, type Model, type Start } from '../../core/model/model.js';
import { Cloud } from '../../core/sampling/cloud.js';
import type { Random } from '../../core/sampling/random.js';
import { BrokenAssumption } from '../../core/signals.js';
import { Move, type Diffusion } from './diffusion.js';

/** Samples where the process goes, for the decisions that are made before a run. */
export class PilotSampler {
  private readonly move: Move;

  constructor(
    private readonly model: Model,
    private readonly diffusion: Diffusion,
    private readonly random: Random,
    private readonly meter: Meter,
    /** The process with its jumps and events. */
    private readonly whole = diffusion,
  ) {
    this.move = new Move(new Cloud(1, model.d), 1);
  }

  /** Where a path from `start` is after a fraction of the time left. */
  reach({ t, x }: Start, fraction: number, steps: number, merged = 1): Float64Array {
    const { move } = this;
    this.meter.timer().poll();
    move.from.data.set(x);
    Object.assign(move, { t, dt: fraction * (this.model.T - t), steps, merged });
    this.whole.advance(move, this.random);
    return pulledIn(this.model, { t: t + move.dt }, move.to.data.slice());
  }

  /** Points spread evenly over time and over the starts, with g as a guess at u. */
  visits(starts: Start[], count: number, steps: number): PathPoint[] {
    const terminal = pointwise(terminalOf(this.model, this.meter));
    return Array.from({ length: count }, (_, s) => {
      const start = nthStart(starts, s);
      const fraction = (s + 0.5) / count;
      const x = this.reach(start, fraction, steps);
      const point = { t: start.t + fraction * (this.model.T - start.t), x, u: 0 };
      const lent = x.slice();
      try {
        point.u = terminal(point, lent);
      } catch (error) {
        // g need not be defined where the process is before T.
        if (!(error instanceof EvaluationError)) throw error;
      }
      if (lent.some((entry, i) => !Object.is(entry, x[i]))) {
        throw badInput(
          `${prefixOf(this.model)}g`,
          this.model.problem.g,
          'It writes to x, which is read-only. Work on a copy: x.slice().',
        );
      }
      return point;
    });
  }

  /** Whether the weights of `layout` exist at every visit. */
  canWeigh(layout: Layout, visits: PathPoint[]): boolean {
    if (layout.fan === 1) return true;
    const { diffusion } = this;
    const move = new Move(this.move.from, layout.fan, { layout, diffusion });
    try {
      for (const { t, x } of diffusion.sharesWeights ? visits.slice(0, 2) : visits) {
        move.from.data.set(x);
        Object.assign(move, { t, dt: (this.model.T - t) / 2 });
        diffusion.advance(move, this.random);
      }
      return true;
    } catch (error) {
      if (error instanceof BrokenAssumption) return false;
      throw error;
    }
  }
}
