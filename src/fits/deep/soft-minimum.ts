import { UNSET } from '../../core/doubles.js';
import { pack, packDoubles, unpack, unpackDoubles } from '../../numerics/packing.js';
import { padded, workspaceOf, type Workspace } from '../../numerics/workspace.js';
import type { Context } from '../../paths/approximation/context.js';
import type { Moment } from '../../paths/approximation/evaluation-point.js';
import { BLENDED, Timeline } from '../../paths/approximation/timeline.js';
import type { Quadratics } from './form.js';

/** One route's level + slopes·δ + ½δᵀ·hessian·δ at one time. */
export interface Quadratic {
  level: number;
  slopes: Float64Array;
  hessian: Float64Array;
}

/** `slices` has the central path's place and each route's quadratic at each time. */
export function storedQuadratics(
  times: number[],
  temperature: number,
  slices: { centre: Float64Array; routes: Quadratic[] }[],
): Quadratics {
  const d = slices[0].centre.length;
  const coefficientsOf = ({ slopes, hessian }: Quadratic): number[] => [
    ...slopes,
    ...hessian.filter((_, k) => k % d >= Math.floor(k / d)),
  ];
  return {
    times,
    routes: slices[0].routes.length,
    temperature,
    path: packDoubles(
      slices.flatMap(({ centre, routes }) => [...centre, ...routes.map(({ level }) => level)]),
    ),
    packed: pack(slices.flatMap(({ routes }) => routes.flatMap(coefficientsOf))),
  };
}

/** A route with less than this share at a point adds nothing to the second derivatives. */
const NEGLIGIBLE = 1e-14;

/** The soft minimum of some routes' quadratics. If noise and control share their channels, that is how their values combine. */
export class SoftMinimum {
  /** At the last point: its value, gradient and derivative by time at a fixed δ, and the speed of the central path. */
  value = UNSET;
  rate = UNSET;
  readonly gradient: Float64Array;
  readonly velocity: Float64Array;
  private readonly d: number;
  private readonly stride: number;
  /** The table has a row for each coordinate and one for the slopes, so one product serves all routes and blended times. */
  private readonly rowLength: number;
  private readonly space: Workspace<'table' | 'vector' | 'products'>;
  private readonly path: Float64Array;
  private readonly timeline: Timeline;
  private readonly routes: number;
  private readonly temperature: number;
  /** For each route. */
  private readonly values: Float64Array;
  private readonly rates: Float64Array;
  private readonly shares: Float64Array;
  private readonly gradients: Float64Array;

  constructor(
    { times, routes, temperature, path, packed }: Quadratics,
    d: number,
    allocate: Context['allocate'],
  ) {
    const stride = (this.stride = padded(d));
    const rowLength = (this.rowLength = times.length * routes * stride);
    [this.d, this.routes, this.temperature] = [d, routes, temperature];
    this.space = workspaceOf(
      { table: (d + 1) * rowLength, vector: d + 1, products: BLENDED * routes * stride },
      allocate,
    );
    this.path = unpackDoubles(path);
    this.timeline = new Timeline(times);
    [this.gradient, this.velocity] = [0, 1].map(() => new Float64Array(d));
    [this.values, this.rates, this.shares] = [0, 1, 2].map(() => new Float64Array(routes));
    this.gradients = new Float64Array(routes * d);
    const { heap } = this.space;
    const stored = unpack(packed);
    for (let column = 0, next = 0; column < rowLength; column += stride) {
      for (let i = 0; i < d; i++) heap[d * rowLength + column + i] = stored[next++];
      for (let i = 0; i < d; i++)
        for (let j = i; j < d; j++)
          heap[i * rowLength + column + j] = heap[j * rowLength + column + i] = stored[next++];
    }
  }

  /** Multiplies the blended slices by the first `rows` entries of the vector. */
  private multiply(rows: number): void {
    const { heap, kernels, at } = this.space;
    const { first, count } = this.timeline;
    const width = this.routes * this.stride;
    for (let k = 0; k < count * width; k++) heap[at.products + k] = 0;
    kernels.addRows(at.products, at.vector, at.table + first * width, this.rowLength, rows, count * width);
  }

  /** Takes the central path off z, which leaves δ. */
  centre(moment: Moment, z: Float64Array): void {
    const { d, timeline, path, velocity } = this;
    timeline.moveTo(moment);
    for (let i = 0; i < d; i++) velocity[i] = 0;
    for (let n = 0; n < timeline.count; n++) {
      const [weight, rate, first] = [
        timeline.weights[n],
        timeline.rates[n],
        (timeline.first + n) * (d + this.routes),
      ];
      for (let i = 0; i < d; i++) {
        z[i] -= weight * path[first + i];
        velocity[i] += rate * path[first + i];
      }
    }
  }

  /** After `centre`. */
  evaluate(offset: Float64Array): void {
    const { d, stride, routes, timeline, path, values, rates, gradients } = this;
    const { heap, at } = this.space;
    for (let i = 0; i < d; i++) heap[at.vector + i] = offset[i];
    heap[at.vector + d] = 1;
    this.multiply(d + 1);
    for (let r = 0; r < routes; r++) {
      values[r] = rates[r] = 0;
      for (let i = 0; i < d; i++) gradients[r * d + i] = 0;
      for (let n = 0; n < timeline.count; n++) {
        const slice = timeline.first + n;
        const products = at.products + (n * routes + r) * stride;
        const slopes = at.table + d * this.rowLength + (slice * routes + r) * stride;
        const weight = timeline.weights[n];
        let twice = 0;
        for (let i = 0; i < d; i++) {
          twice += offset[i] * (heap[products + i] + heap[slopes + i]);
          gradients[r * d + i] += weight * heap[products + i];
        }
        const value = path[slice * (d + routes) + d + r] + 0.5 * twice;
        values[r] += weight * value;
        rates[r] += timeline.rates[n] * value;
      }
    }
    this.combine();
  }

  private combine(): void {
    const { d, routes, temperature, values, rates, shares, gradients, gradient } = this;
    let best = 0;
    for (let r = 1; r < routes; r++) if ((values[r] - values[best]) * temperature < 0) best = r;
    let total = 0;
    for (let r = 0; r < routes; r++)
      total += shares[r] = r === best ? 1 : Math.exp((values[best] - values[r]) / temperature);
    this.value = values[best] - (routes > 1 ? temperature * Math.log(total) : 0);
    this.rate = 0;
    for (let i = 0; i < d; i++) gradient[i] = 0;
    for (let r = 0; r < routes; r++) {
      shares[r] /= total;
      this.rate += shares[r] * rates[r];
      for (let i = 0; i < d; i++) gradient[i] += shares[r] * gradients[r * d + i];
    }
  }

  /** After `evaluate`: an entry of the Hessian. It is the routes' mean Hessian, less the covariance of their gradients over λ. */
  entry(i: number, j: number): number {
    const { d, stride, routes, timeline, shares, gradients, gradient } = this;
    const { heap, at } = this.space;
    let total = 0;
    for (let r = 0; r < routes; r++) {
      if (shares[r] < NEGLIGIBLE) continue;
      let own =
        routes > 1
          ? ((gradient[i] - gradients[r * d + i]) * (gradients[r * d + j] - gradient[j])) / this.temperature
          : 0;
      for (let n = 0; n < timeline.count; n++)
        own +=
          timeline.weights[n] *
          heap[at.table + i * this.rowLength + ((timeline.first + n) * routes + r) * stride + j];
      total += shares[r] * own;
    }
    return total;
  }

  /** The same along a direction. */
  curvatureAlong(direction: Float64Array): number {
    const { d, stride, routes, timeline, shares, gradients, gradient } = this;
    const { heap, at } = this.space;
    for (let i = 0; i < d; i++) heap[at.vector + i] = direction[i];
    this.multiply(d);
    let total = 0;
    for (let r = 0; r < routes; r++) {
      if (shares[r] < NEGLIGIBLE) continue;
      let gap = 0;
      for (let i = 0; routes > 1 && i < d; i++) gap += direction[i] * (gradients[r * d + i] - gradient[i]);
      let own = routes > 1 ? (-gap * gap) / this.temperature : 0;
      for (let n = 0; n < timeline.count; n++)
        for (let i = 0, products = at.products + (n * routes + r) * stride; i < d; i++)
          own += timeline.weights[n] * direction[i] * heap[products + i];
      total += shares[r] * own;
    }
    return total;
  }
}
