import { range, sum } from '../../core/arrays.js';
import type { WallFace } from '../../core/model/face.js';
import { covariance, type Clock } from '../../core/model/functions.js';
import { valueOnWall, type Model } from '../../core/model/model.js';
import { VanishingNoise } from '../conditions/vanishing-noise.js';
import type { SparseSystem } from '../kernels/sparse.js';
import { normalised } from '../kernels/vectors.js';
import type { Mesh } from './mesh.js';

/** A spline reads coefficients up to this many nodes from one that is inside the domain. */
const SUPPORT = 3;

/** The equation of a node that has none of its own: its value plus these multiples of others' is `side`. */
interface Ghost {
  terms: { node: number; weight: number }[];
  side(clock: Clock, last: Float64Array): number;
}

const UNREAD: Ghost = { terms: [], side: () => 0 };

/** Where the lattice just ends, the slope is carried on from the last step. That is monotone, and exact for a linear u. */
function openEnd(mesh: Mesh, p: number): Ghost {
  const inward = mesh.inwardOf(p);
  return {
    terms: [{ node: p + inward, weight: -1 }],
    side: (_clock, last) => last[p + inward] - last[p + 2 * inward],
  };
}

/** Beyond a wall, u goes on along the normal through a point inside: the mirror image, or one a cell deep if that is further. */
function beyondWall(model: Model, mesh: Mesh, p: number, wall: WallFace): Ghost {
  const x = mesh.points[p];
  const foot = x.slice();
  const normal = x.slice();
  wall.face.snap(foot);
  wall.face.gradient(foot, normal);
  const inward = normalised(Array.from(normal));
  const out = Math.hypot(...x.map((entry, i) => entry - foot[i]));
  const cell = sum(
    mesh.splines.axes.map((axis, i) => Math.abs(inward[i]) * axis.widthAt(mesh.indexOf(p, i))),
  );
  const depth = wall.face.coordinate >= 0 ? out : Math.max(out, cell);
  const probe = foot.map((entry, i) => entry + depth * inward[i]);
  if (!probe.every(Number.isFinite)) return UNREAD;
  model.domain!.project(foot);
  const factor = wall.absorbs ? out / depth : -1;
  return {
    terms: mesh.cornersAround(probe).map(({ node, weight }) => ({ node, weight: factor * weight })),
    side: (clock) =>
      wall.absorbs
        ? (1 + factor) * valueOnWall(model, wall, clock, foot)
        : (out + depth) * wall.data(clock, foot),
  };
}

/** A node on a wall feels it through the noise there. Where that vanishes and paths arrive all the same, it must be told. */
function isMetWithoutNoise(model: Model, wall: WallFace): boolean {
  const { sigma, t0: t, x0 } = model;
  const vanishing = VanishingNoise.at(model, wall);
  if (!vanishing) return false;
  sigma.update({ t }, x0);
  return vanishing.indexAt({ t }, x0, covariance(sigma, wall.face.coordinate, wall.face.coordinate), 0) < 1;
}

/** The nodes outside the domain or beyond the ends, whose values follow from those inside. */
export class Ghosts {
  /** The other nodes. */
  readonly inner: Int32Array;
  private readonly ghosts: (Ghost | null)[];
  private readonly sides: Float64Array;

  constructor(model: Model, mesh: Mesh) {
    const pinning = model.walls.filter((wall) => isMetWithoutNoise(model, wall));
    const pinningAt = (x: Float64Array): WallFace | undefined =>
      pinning.find(({ face }) => face.distance(x) === 0);
    const isInner = mesh.points.map(
      (x, p) => !mesh.isBeyondEnds(p) && model.domain?.contains(x) !== false && !pinningAt(x),
    );
    let isRead = isInner;
    for (const { stride } of mesh.differences)
      for (let n = 0; n < SUPPORT; n++)
        isRead = isRead.map((read, p, all) => read || all[p - stride] || all[p + stride]);
    this.inner = Int32Array.from(range(mesh.count).filter((p) => isInner[p]));
    this.sides = new Float64Array(mesh.count);
    this.ghosts = mesh.points.map((x, p) => {
      if (isInner[p]) return null;
      if (!isRead[p]) return UNREAD;
      const pinned = pinningAt(x);
      if (pinned)
        return {
          terms: [],
          side: (clock) => valueOnWall(model, pinned, clock, model.domain!.project(x.slice())),
        };
      const crossed = model.walls.filter(({ face }) => face.distance(x) < 0);
      const wall = crossed.find(({ absorbs }) => absorbs) ?? crossed.at(0);
      if (wall) return beyondWall(model, mesh, p, wall);
      return mesh.isBeyondEnds(p) ? openEnd(mesh, p) : UNREAD;
    });
  }

  isInner(p: number): boolean {
    return this.ghosts[p] === null;
  }

  isRead(p: number): boolean {
    return this.ghosts[p] !== UNREAD;
  }

  /** Reads the walls' data. `last` has the values of the step before. */
  moveTo(clock: Clock, last: Float64Array): void {
    this.ghosts.forEach((ghost, p) => (this.sides[p] = ghost?.side(clock, last) ?? 0));
  }

  /** Writes a ghost's equation to the open row of a system, and returns its right side. */
  writeRow(p: number, system: SparseSystem): number {
    system.add(p, 1);
    for (const { node, weight } of this.ghosts[p]!.terms) system.add(node, weight);
    return this.sides[p];
  }
}
