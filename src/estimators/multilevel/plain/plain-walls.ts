import { Layout, readsOf, widen } from '../../../core/model/layout.js';
import type { Model } from '../../../core/model/model.js';
import { Covariance } from '../../../paths/approximation/covariance.js';
import { Bridges, type WallVisitor } from '../../../paths/conditions/boundary/bridges.js';
import type { LocalTime } from '../../../paths/conditions/boundary/local-time.js';
import type { PlainPath } from './plain-path.js';

/** The walls of a plain path, which is paid their data. */
export class PlainWalls implements WallVisitor {
  readonly bridges: Bridges;
  private readonly covariance: Covariance;
  private readonly diagonal: Layout;
  private readonly diffusion: Float64Array;
  private end: Float64Array | null = null;
  private readonly arrival = { t: NaN };

  constructor(
    model: Model,
    private readonly path: PlainPath,
    proportional: boolean,
    exact: boolean,
  ) {
    const covariance = (this.covariance = new Covariance(model));
    this.diagonal = widen(new Layout(model.d, readsOf(false, false)));
    this.diffusion = new Float64Array(model.d);
    const motion = { diffusion: this.diffusion, factor: () => covariance.factor(), push: () => 0 };
    this.bridges = new Bridges(model, motion, proportional, exact);
  }

  depart(x: Float64Array): void {
    this.covariance.moveTo(this.path, x);
    this.covariance.write(this.diagonal, this.diffusion);
    this.bridges.depart(this.path, x);
  }

  /** Ends a step that has brought `x` to time `t`. */
  cross(x: Float64Array, t: number): void {
    this.end = x;
    this.arrival.t = t;
    this.bridges.cross(this.path, x, t, this);
  }

  exit(n: number, chance: number): number {
    const { after, clock, contact } = this.bridges;
    const { link } = after.walls[n];
    this.pay(n, chance);
    if (link) this.path.handOver(link, chance, clock, contact, this.arrival, this.end!, false);
    return chance;
  }

  reflect(n: number, localTime: LocalTime): void {
    this.pay(n, localTime.weighted(0));
  }

  private pay(n: number, amount: number): void {
    const { after, clock, contact } = this.bridges;
    this.path.pay(clock, amount * after.walls[n].data(clock, contact));
  }
}
