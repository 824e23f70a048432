import { Layout, readsOf, widen } from '../../../core/model/layout.js';
import type { Model } from '../../../core/model/model.js';
import { Covariance } from '../../../paths/approximation/covariance.js';
import { Bridges } from '../../../paths/conditions/boundary/bridges.js';
import type { PlainCondition, PlainPath } from './plain-path.js';

/** Any walls, by a bridge over each step. */
export class PlainWalls implements PlainCondition {
  private readonly bridges: Bridges;
  private readonly covariance: Covariance;
  private readonly diagonal: Layout;
  private readonly diffusion: Float64Array;

  constructor(
    model: Model,
    private readonly path: PlainPath,
    proportional: boolean,
  ) {
    const covariance = (this.covariance = new Covariance(model));
    this.diagonal = widen(new Layout(model.d, readsOf(false, false)));
    this.diffusion = new Float64Array(model.d);
    const motion = { diffusion: this.diffusion, factor: () => covariance.factor(), push: () => 0 };
    this.bridges = new Bridges(model, motion, proportional);
  }

  depart(x: Float64Array): void {
    this.covariance.moveTo(this.path, x);
    this.covariance.write(this.diagonal, this.diffusion);
    this.bridges.depart(this.path, x);
  }

  cross(x: Float64Array, t: number): void {
    const { bridges, path } = this;
    bridges.arrive(t);
    const { walls, domain } = bridges.after;
    const { clock, contact } = bridges;
    for (let n = 0; n < walls.length && path.survival > 0; n++) {
      const chance = walls[n].absorbs ? bridges.exitChance(n, x, t - path.t) : 0;
      if (chance > 0) path.pay(clock, chance * walls[n].data(clock, contact));
      path.survival *= 1 - chance;
    }
    clock.t = bridges.reflectionTime;
    for (let n = 0; n < walls.length && path.survival > 0; n++) {
      const push = walls[n].absorbs ? 0 : bridges.mirror(walls[n], x);
      if (push > 0) path.pay(clock, push * walls[n].data(clock, contact));
    }
    if (!domain!.contains(x)) domain!.project(x);
  }

  wasCrowded(): boolean {
    return this.bridges.wasCrowded();
  }
}
