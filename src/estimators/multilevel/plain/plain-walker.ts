import type { Meter } from '../../../core/calling/meter.js';
import type { Model } from '../../../core/model/model.js';
import type { Random } from '../../../core/sampling/random.js';
import { diffusionOf } from '../../../diffusions/select.js';
import type { Diffusion, Move } from '../../../diffusions/stepping/diffusion.js';
import { PathMove } from '../../../learning/walking/path-move.js';
import type { Inspection } from '../plan.js';
import { ExactSurvival } from './exact-survival.js';
import { PlainPath, type PlainCondition } from './plain-path.js';
import { PlainWalls } from './plain-walls.js';

/** Follows the problem's own process over even steps. */
export class PlainWalker extends PlainPath {
  /** Whether one step of any length has no bias. */
  readonly exact: boolean;
  readonly conditions: PlainCondition[];
  private readonly diffusion: Diffusion;
  private readonly move: PathMove;

  constructor(model: Model, { process, equation }: Pick<Inspection, 'process' | 'equation'>, meter: Meter) {
    super(equation.slope);
    const { proportional, exact } = process.diffusion;
    this.diffusion = diffusionOf(model, meter, process.euler, process.edges);
    this.exact = exact && ExactSurvival.appliesTo(model, proportional);
    this.conditions = [new (this.exact ? ExactSurvival : PlainWalls)(model, this, proportional)];
    this.move = new PathMove(model.d);
  }

  /** Moves `x` over a leg, or as far as the conditions let it. */
  walk(x: Float64Array, leg: Pick<Move, 't' | 'dt' | 'steps' | 'merged'>, random: Random): void {
    const { move, conditions } = this;
    const { start, end } = move;
    const steps = this.exact ? 1 : leg.steps;
    this.survival = 1;
    this.paid = 0;
    this.t = leg.t;
    this.end = leg.t + leg.dt;
    for (this.node = 0; this.node < steps && this.survival > 0; this.node++) {
      move.t = this.t;
      move.dt = leg.dt / steps;
      move.merged = this.exact ? 1 : leg.merged;
      move.split = move.merged === 2 ? 0.5 : NaN;
      for (let n = 0; n < conditions.length; n++) conditions[n].depart?.(x);
      for (let i = 0; i < x.length; i++) start[i] = x[i];
      move.follow(this.diffusion, random);
      for (let i = 0; i < x.length; i++) x[i] = end[i];
      for (let n = 0; n < conditions.length; n++) conditions[n].cross?.(x, this.t + move.dt);
      this.t += move.dt;
    }
  }
}
