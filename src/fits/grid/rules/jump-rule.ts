import { UNSET } from '../../../core/doubles.js';
import type { Clock } from '../../../core/model/functions.js';
import type { JumpLaw } from '../../../core/model/jump-laws.js';
import { Gain } from '../../../paths/equation/jump-term.js';
import type { SpatialOperator } from '../stepping/spatial-operator.js';
import { LEAST_DRAWS, Quadrature } from './quadrature.js';
import type { RuleContext, Rule } from './rule.js';

/** The draws of each jump from a node, for each cell of an axis. They grow with the grid, so that its change shows their error. */
const DRAWS_A_CELL = [1 / 6, 1 / 3];

/** The term in u itself is implicit, and Newton's iterations carry that in the landings. */
class JumpRule implements Rule {
  work = 0;
  private readonly quadrature: Quadrature;
  private readonly gain: Gain;
  private readonly rates: Float64Array;
  /** At each node, about the size of the gain's slope in the value where it lands. */
  private readonly slopes: Float64Array;
  private readonly clock = { t: UNSET };
  private drawnAt: Clock | null = null;

  constructor(
    private readonly setting: RuleContext,
    private readonly jump: JumpLaw,
  ) {
    const { mesh, size } = setting;
    const { axes } = mesh.splines;
    const wanted = Math.max(LEAST_DRAWS, DRAWS_A_CELL[axes.length - 1] * axes[0].count);
    this.quadrature = new Quadrature(setting, jump, 2 ** Math.round(Math.log2(wanted)));
    this.gain = new Gain(size);
    this.rates = new Float64Array(mesh.count);
    this.slopes = new Float64Array(mesh.count).fill(1);
  }

  moveTo({ t }: Clock, spatial: SpatialOperator): void {
    const { quadrature, clock, rates, jump } = this;
    const { mesh, context } = this.setting;
    const { inner } = this.setting.ghosts;
    clock.t = t;
    if (!this.drawnAt || context.model.moving || !quadrature.isAlike(this.drawnAt, clock)) {
      quadrature.draw((this.drawnAt = { t }));
      this.work += 200 * inner.length * quadrature.count;
    }
    for (const p of inner) {
      rates[p] = jump.rate(clock, mesh.points[p]);
      for (let i = 0; jump.compensated && i < context.model.d; i++)
        spatial.addDrift(p, i, -rates[p] * quadrature.moves[p * context.model.d + i]);
    }
  }

  addTerms(values: Float64Array, sources: Float64Array, growths: Float64Array): void {
    const { quadrature, rates, jump, gain, clock } = this;
    const { count, means } = quadrature;
    const { mesh } = this.setting;
    const { inner } = this.setting.ghosts;
    this.work += means ? 2 * means.size : 20 * inner.length * count * mesh.differences.length;
    for (const p of inner) {
      if (rates[p] === 0) continue;
      const x = mesh.points[p];
      const mean = means ? means.valueAt(p, values) - values[p] : this.meanGainAt(p, values);
      // The slopes only steer the iteration, so one draw will do.
      gain.measure(jump, clock, x, values[p], quadrature.valueAt(p * count + (count >> 1), values, true));
      sources[p] += rates[p] * (mean - gain.here * values[p]);
      growths[p] += rates[p] * gain.here;
      this.slopes[p] = Math.abs(gain.there);
    }
  }

  private meanGainAt(p: number, values: Float64Array): number {
    const { quadrature, jump, clock } = this;
    const { count } = quadrature;
    const x = this.setting.mesh.points[p];
    let total = 0;
    for (let at = p * count; at < (p + 1) * count; at++)
      total += quadrature.weights[at] * jump.gain!(clock, x, values[p], quadrature.valueAt(at, values, true));
    return total / count;
  }

  inflowAt(p: number, errors: Float64Array): number {
    const { quadrature } = this;
    const stride = quadrature.count / LEAST_DRAWS;
    let total = 0;
    for (let at = p * quadrature.count + (stride >> 1); at < (p + 1) * quadrature.count; at += stride)
      total += quadrature.weights[at] * Math.abs(quadrature.valueAt(at, errors, false));
    return (this.rates[p] * this.slopes[p] * total) / LEAST_DRAWS;
  }

  remainderAt(p: number, values: Float64Array, changes: Float64Array): number {
    const { quadrature, clock } = this;
    const { gain } = this.jump;
    const x = this.setting.mesh.points[p];
    let total = 0;
    for (let n = 0; gain && this.rates[p] > 0 && n < quadrature.count; n += quadrature.count / LEAST_DRAWS) {
      const at = p * quadrature.count + n;
      const [there, change] = [values, changes].map((own) => quadrature.valueAt(at, own, own === values));
      // The two changes are sizes, and may be of either sign.
      const gainAt = (a: number, b: number): number =>
        gain(clock, x, values[p] + a * changes[p], there + b * change);
      total +=
        quadrature.weights[at] *
        Math.max(
          ...[1, -1].map((sign) => Math.abs((gainAt(1, sign) + gainAt(-1, -sign)) / 2 - gainAt(0, 0))),
        );
    }
    return (this.rates[p] * total) / LEAST_DRAWS;
  }
}

export const jumpRules = (setting: RuleContext): Rule[] =>
  setting.context.model.jumps.map((jump) => new JumpRule(setting, jump));
