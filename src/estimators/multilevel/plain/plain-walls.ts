import type { Model } from '../../../core/model/model.js';
import { Bridges, type WallVisitor } from '../../../paths/conditions/boundary/bridges.js';
import type { LocalTime } from '../../../paths/conditions/boundary/local-time.js';
import { OwnNoise } from '../../../paths/conditions/boundary/own-noise.js';
import type { PlainPath } from './plain-path.js';

/** The walls of a plain path, which is paid their data. */
export class PlainWalls implements WallVisitor {
  readonly bridges: Bridges;
  private readonly noise: OwnNoise;
  private end: Float64Array | null = null;
  private readonly arrival = { t: NaN };

  constructor(
    model: Model,
    private readonly path: PlainPath,
    proportional: boolean,
    exact: boolean,
  ) {
    this.noise = new OwnNoise(model);
    this.bridges = new Bridges(model, this.noise, proportional, exact);
  }

  depart(x: Float64Array): void {
    this.noise.moveTo(this.path, x);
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
