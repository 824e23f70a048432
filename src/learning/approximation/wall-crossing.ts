import { dot } from '../../core/arrays.js';
import { UNSET } from '../../core/doubles.js';
import type { Domain } from '../../core/model/domain.js';
import type { WallFace } from '../../core/model/face.js';
import type { Walker } from './walker.js';

/** An exit less likely than e to minus this is ignored. */
const UNLIKELY = 18;

/**
 * What the walls do to one step of a path.
 *
 * Between two points inside, a Brownian bridge leaves with the chance exp(−2 d₀d₁/(σ²h)). That part of the path is taken to
 * end on the wall, and the rest goes on, so that no exit is missed and a sample is continuous in its start. A step through a
 * reflecting wall is mirrored, and the distance that it is pushed back is the local time. Both have a bias of first order.
 */
export class WallCrossing {
  private readonly walls: WallFace[];
  private readonly domain: Domain;
  private readonly start: Float64Array;
  private readonly point: Float64Array;
  private readonly normal: Float64Array;
  /** For each wall at the start of the step: the distance, and its variance for each unit of time. */
  private readonly distances: Float64Array;
  private readonly variances: Float64Array;
  private readonly proportional: boolean;
  private readonly clock = { t: UNSET };

  constructor(private readonly walker: Walker) {
    const { subject, approximation } = walker.linearisation;
    const { walls, domain, d } = subject.model;
    this.walls = walls;
    this.domain = domain!;
    this.start = new Float64Array(d);
    this.point = new Float64Array(d);
    this.normal = new Float64Array(d);
    this.distances = new Float64Array(walls.length);
    this.variances = new Float64Array(walls.length);
    this.proportional = approximation.fit.proportional;
  }

  /** Before a step from `x`, with the noise updated. */
  begin(x: Float64Array): void {
    const { walls, normal, walker } = this;
    const { operator } = walker.linearisation;
    const { values, columns } = walker.noise.matrix;
    const d = x.length;
    for (let i = 0; i < d; i++) this.start[i] = x[i];
    for (let n = 0; n < walls.length; n++) {
      const { face, absorbs } = walls[n];
      if (!absorbs) continue;
      let variance = face.coordinate < 0 ? 0 : 2 * operator[1 + d + face.coordinate];
      if (face.coordinate < 0) {
        face.gradient(x, normal);
        for (let j = 0; j < (columns || d); j++) {
          let along = columns === 0 ? values[j] * normal[j] : 0;
          for (let i = 0; columns > 0 && i < d; i++) along += values[i * columns + j] * normal[i];
          variance += along * along;
        }
      }
      this.distances[n] = face.distance(x);
      this.variances[n] = variance * walker.heat * walker.heat;
    }
  }

  /** After the step to `x`, which it leaves inside the domain. */
  end(x: Float64Array, t: number): void {
    const { walls, walker } = this;
    const h = t - walker.clock.t;
    for (let n = 0; n < walls.length && walker.survival > 0; n++) if (walls[n].absorbs) this.absorb(n, x, h);
    this.clock.t = walker.clock.t + h / 2;
    for (let n = 0; n < walls.length && walker.survival > 0; n++)
      if (!walls[n].absorbs) this.reflect(walls[n], x);
    if (!this.domain.contains(x)) this.domain.project(x);
  }

  private absorb(n: number, x: Float64Array, h: number): void {
    const { walker, start, point } = this;
    const wall = this.walls[n];
    const before = this.distances[n];
    const after = wall.face.distance(x);
    let product = before * after;
    const i = wall.face.coordinate;
    if (this.proportional && i >= 0 && product > 0) {
      // A proportional step is a bridge in logarithms.
      point[i] = x[i];
      wall.face.snap(point);
      product = Math.log(start[i] / point[i]) * Math.log(x[i] / point[i]) * start[i] * start[i] || product;
    }
    const exponent = product > 0 ? (2 * product) / (this.variances[n] * h) : 0;
    if (!(exponent < UNLIKELY)) return;
    const part = before / (before + Math.abs(after)) || 0;
    for (let k = 0; k < x.length; k++) point[k] = start[k] + part * (x[k] - start[k]);
    this.clock.t = walker.clock.t + part * h;
    wall.face.snap(point);
    const chance = Math.exp(-exponent);
    this.settle(wall, chance);
    walker.survival *= 1 - chance;
  }

  private reflect(wall: WallFace, x: Float64Array): void {
    const { point, normal } = this;
    if (!(wall.face.distance(x) < 0)) return;
    point.set(x);
    wall.face.snap(point);
    wall.face.gradient(point, normal);
    const length = Math.sqrt(dot(normal, normal));
    let overshoot = 0;
    for (let i = 0; i < x.length; i++) overshoot += (x[i] - point[i]) * (normal[i] /= -length);
    if (!(overshoot > 0)) return;
    for (let i = 0; i < x.length; i++) x[i] -= 2 * overshoot * normal[i];
    this.settle(wall, 2 * overshoot);
  }

  /** Adds `size` times what the wall's condition lacks at `point`. */
  private settle(wall: WallFace, size: number): void {
    const { walker } = this;
    walker.linearisation.moveToWall(this.clock, this.domain.project(this.point), wall, this.normal);
    walker.integral += walker.weight * size * walker.linearisation.residual;
    if (!wall.absorbs || size === 1) walker.met.add(wall);
    walker.onCondition?.(size);
  }
}
