import { clamp, indexOfLargest, range, spaced } from '../../../core/arrays.js';
import type { Place } from '../../../core/model/functions.js';
import { pulledIn } from '../../../core/model/space/enclosure.js';
import type { Random } from '../../../core/sampling/random.js';
import { pack, unpack } from '../../../numerics/packing.js';
import type { Fit } from '../../../paths/approximation/approximation.js';
import type { Context } from '../../../paths/approximation/context.js';
import { Linearisation } from '../../../paths/equation/linearisation.js';
import { PILOT_PATHS } from '../../../paths/pilot/ensemble.js';
import { tracePaths } from '../../../paths/pilot/visited.js';
import { Walker } from '../../../paths/walking/walker.js';
import { Chart } from '../../../paths/approximation/chart.js';
import { isExpansion, type Basis } from '../form.js';

/** Points are kept in this many spans of time. */
const SPANS = 12;
/** The paths of an expansion that are followed. Those of the first guess are dear, so it gets only as many as a pilot. */
const FOLLOWED = 128;
/** The most that one path gives. */
const MOST_PLACES = 256;
/** Each point is moved by this many units in every coordinate, so that points span all directions. More wastes the fit. */
export const SCATTER = 0.3;

/** The span of a time. Those are equal in the root of the time left, as the nodes of a path are. */
const spanAt = (left: number): number =>
  clamp(Math.floor(SPANS * Math.sqrt(Math.max(0, left))), 0, SPANS - 1);

const spanOf = ({ model, horizon }: Context, t: number): number => spanAt((model.T - t) / horizon);

/** A packed cloud with only the spans between two times, and their neighbours. `times` run from T back to the start. */
export function spansBetween(cloud: string[], times: number[], latest: number, earliest: number): string[] {
  const [from, to] = [latest, earliest].map((t) => spanAt((times[0] - t) / (times[0] - times.at(-1)!)));
  return cloud.map((packed, span) => (span >= from - 1 && span <= to + 1 ? packed : ''));
}

/** Where the process of a fit goes. A path on which the user's functions fail is left out. */
export function followPaths(context: Context, fit: Fit, steps: number, random: Random): Place[] {
  const walker = new Walker(new Linearisation(context, fit));
  const every = Math.ceil(steps / MOST_PLACES);
  const places = range(isExpansion(fit) ? FOLLOWED : PILOT_PATHS).map((): Place[] => []);
  const paths = tracePaths(walker, places.length, steps, random, (x, path) => {
    if (walker.node % every === 0) places[path].push({ t: walker.t, x: x.slice() });
  });
  return places.filter((_, path) => paths[path].isSound).flat();
}

/** For each span, the z of its places, packed. A span that has none takes those of the nearest. */
export function packCloud(context: Context, places: Place[], basis: Basis): string[] {
  const chart = new Chart(basis);
  const spans = range(SPANS).map((span) =>
    places.filter(({ t }) => context.model.endless || spanOf(context, t) === span),
  );
  const distance = (span: number, other: number): number =>
    spans[other].length > 0 ? Math.abs(span - other) : SPANS;
  return range(SPANS).map((span) => {
    const nearest = spans[indexOfLargest(range(SPANS).map((other) => -distance(span, other)))];
    const kept = spaced(nearest, 2 * FOLLOWED);
    return pack(kept.flatMap(({ x }) => (chart.moveTo(x), Array.from(chart.z))));
  });
}

/** Draws points around those of a packed cloud. */
export class CloudSampler {
  private readonly spans: Float32Array[] = [];
  private readonly normals: Float64Array;
  private readonly origin: Float64Array;
  private readonly unit: Float64Array;
  private next = 0;

  constructor(
    private readonly packed: string[],
    private readonly basis: Basis,
    private readonly random: Random,
  ) {
    this.normals = new Float64Array(basis.origin.length);
    this.origin = Float64Array.from(basis.origin);
    this.unit = Float64Array.from(basis.unit);
  }

  draw(context: Context, t: number, x: Float64Array): Float64Array {
    const { normals, origin, unit } = this;
    const { logarithmic } = this.basis;
    const span = spanOf(context, t);
    const points = (this.spans[span] ??= unpack(this.packed[span]));
    const first = (this.next++ * x.length) % points.length;
    this.random.normals(normals, x.length);
    for (let i = 0; i < x.length; i++) {
      const y = origin[i] + unit[i] * (points[first + i] + SCATTER * normals[i]);
      x[i] = logarithmic ? Math.exp(y) : y;
    }
    return pulledIn(context.model, { t }, x);
  }
}
