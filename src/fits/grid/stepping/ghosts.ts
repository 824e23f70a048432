import { range, sum } from '../../../core/arrays.js';
import { UNSET } from '../../../core/doubles.js';
import { enclosureBefore, type Enclosure } from '../../../core/model/space/enclosure.js';
import { fluxAt, fluxSlopeAt, type WallFace } from '../../../core/model/space/face.js';
import { covariance, type Clock } from '../../../core/model/functions.js';
import { valueOnWall, type Model } from '../../../core/model/model.js';
import type { Context } from '../../../paths/approximation/context.js';
import { VanishingNoise } from '../../../paths/conditions/boundary/vanishing-noise.js';
import type { SparseSystem } from '../../../numerics/sparse.js';
import { normalised } from '../../../numerics/vectors.js';
import { cellOf } from '../axis.js';
import type { Mesh } from './mesh.js';

/** A spline reads coefficients up to this many nodes from one that is inside the domain. */
const SUPPORT = 3;
/** Beyond a moving wall, the point inside is this many cells deep. */
const MOVING_DEPTH = 1;

/** The equation of a node that has none of its own: its value plus these multiples of others' is `side`. */
interface Ghost {
  terms: { node: number; weight: number }[];
  side(clock: Clock, last: Float64Array): number;
  /** Under Robin's condition the side is `span` times the flux at the `foot`, which lies this `part` of the way from the ghost to its probe. */
  robin?: { wall: WallFace; foot: Float64Array; span: number; part: number };
}

const UNREAD: Ghost = { terms: [], side: () => 0 };

/** Where the grid just ends, the slope is carried on from the last step. That is monotone, and exact for a linear u. */
function openEnd(mesh: Mesh, p: number): Ghost {
  const inward = mesh.inwardOf(p);
  return {
    terms: [{ node: p + inward, weight: -1 }],
    side: (_clock, last) => last[p + inward] - last[p + 2 * inward],
  };
}

/** With no end and no discount, a slope that is carried on would never let u rest. Paths that leave for good keep their g. */
const anchoredEnd = (p: number): Ghost => ({ terms: [], side: (_clock, last) => last[p] });

const pinnedTo = (model: Model, wall: WallFace, x: Float64Array): Ghost => ({
  terms: [],
  side: (clock) => valueOnWall(model, wall, clock, x),
});

/** The width of the cell that holds a point, along a unit vector. */
const cellAt = ({ splines }: Mesh, x: Float64Array, direction: number[]): number =>
  sum(splines.axes.map((axis, i) => Math.abs(direction[i]) * axis.widthAt(cellOf(axis.nodes, x[i]))));

/** Beyond a wall, u goes on along the normal through a point inside: the mirror image, or one a cell deep if that is further. */
function beyondWall(model: Model, { domain }: Enclosure, mesh: Mesh, p: number, wall: WallFace): Ghost {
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
  const mirrored = wall.face.coordinate >= 0 ? out : Math.max(out, cell);
  // A wall that moves can uncover any node, so u goes on in a straight line however far.
  const depth = wall.moves ? MOVING_DEPTH * cellAt(mesh, foot, inward) : mirrored;
  const probe = foot.map((entry, i) => entry + depth * inward[i]);
  if (!probe.every(Number.isFinite)) return UNREAD;
  domain!.project(foot);
  // Walls that have closed in to less than two cells leave nothing to go on from.
  if (wall.moves && !domain!.contains(foot.map((entry, i) => entry + 2 * depth * inward[i])))
    return wall.absorbs ? pinnedTo(model, wall, foot) : anchoredEnd(p);
  const factor = wall.absorbs ? out / depth : -1;
  return {
    terms: mesh.cornersAround(probe).map(({ node, weight }) => ({ node, weight: factor * weight })),
    side: (clock) =>
      wall.absorbs
        ? (1 + factor) * valueOnWall(model, wall, clock, foot)
        : (out + depth) * wall.data(clock, foot),
    robin: wall.robin && { wall, foot, span: out + depth, part: out / (out + depth) },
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
  inner = new Int32Array(0);
  private ghosts: (Ghost | null)[] = [];
  private readonly sides: Float64Array;
  private readonly pinning: WallFace[];
  private readonly clock = { t: UNSET };

  /** `size` is that of u. */
  constructor(
    private readonly context: Context,
    private readonly mesh: Mesh,
    private readonly size: number,
  ) {
    const { model } = context;
    this.pinning = model.walls.filter((wall) => isMetWithoutNoise(model, wall));
    this.sides = new Float64Array(mesh.count);
    this.enclose(enclosureBefore(model, { t: model.T }));
  }

  private enclose(enclosure: Enclosure): void {
    const { context, mesh } = this;
    const { model } = context;
    const { walls, domain } = enclosure;
    const pinningAt = (x: Float64Array): WallFace | undefined =>
      this.pinning.find(({ face }) => face.distance(x) === 0);
    const isInner = mesh.points.map(
      (x, p) => !mesh.isBeyondEnds(p) && domain?.contains(x) !== false && !pinningAt(x),
    );
    let isRead = model.moving ? isInner.map(() => true) : isInner;
    for (const { stride } of model.moving ? [] : mesh.differences)
      for (let n = 0; n < SUPPORT; n++)
        isRead = isRead.map((read, p, all) => read || all[p - stride] || all[p + stride]);
    this.inner = Int32Array.from(range(mesh.count).filter((p) => isInner[p]));
    this.ghosts = mesh.points.map((x, p) => {
      if (isInner[p]) return null;
      if (!isRead[p]) return UNREAD;
      const pinned = pinningAt(x);
      if (pinned) return pinnedTo(model, pinned, domain!.project(x.slice()));
      const crossed = walls.filter(({ face }) => face.distance(x) < 0);
      const wall = crossed.find(({ absorbs }) => absorbs) ?? crossed.at(0);
      if (wall) return beyondWall(model, enclosure, mesh, p, wall);
      if (!mesh.isBeyondEnds(p)) return UNREAD;
      return model.endless && !context.reacts ? anchoredEnd(p) : openEnd(mesh, p);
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
    this.clock.t = clock.t;
    const { moving } = this.context.model;
    if (moving) this.enclose(moving.at(clock));
    this.readWalls(last);
  }

  sideAt(p: number, last: Float64Array): number {
    return this.ghosts[p]?.side(this.clock, last) ?? 0;
  }

  readWalls(last: Float64Array): void {
    for (let p = 0; p < this.sides.length; p++) this.sides[p] = this.sideAt(p, last);
  }

  /** Writes a ghost's equation to the open row of a system, and returns its right side. */
  writeRow(p: number, system: SparseSystem, offset: number, values: Float64Array): number {
    const { terms, robin } = this.ghosts[p]!;
    let [side, own, others] = [this.sides[p], 1, 1];
    if (robin) {
      // Newton's tangent of the flux, at the value between the ghost and its probe.
      const { wall, foot, span, part } = robin;
      const u = (1 - part) * values[p] - part * sum(terms.map(({ node, weight }) => weight * values[node]));
      const slope = fluxSlopeAt(wall, this.clock, foot, u, this.size);
      side = span * (fluxAt(wall, this.clock, foot, u) - slope * u);
      own -= span * slope * (1 - part);
      others += span * slope * part;
    }
    system.add(offset + p, own);
    for (const { node, weight } of terms) system.add(offset + node, others * weight);
    return side;
  }
}
