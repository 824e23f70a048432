import { clamp, range } from '../../core/arrays.js';
import type { Meter } from '../../core/calling/meter.js';
import { badInput } from '../../core/errors.js';
import { absorbingWallAt } from '../../core/input/boundary/inside.js';
import type { Box } from '../../core/input/settings.js';
import { domainAt, pulledIn } from '../../core/model/space/enclosure.js';
import { startOf, type Model, type Start } from '../../core/model/model.js';
import { Random } from '../../core/sampling/random.js';
import { withPilotJumps } from '../../diffusions/jumps/pilot-jumps.js';
import { diffusionOf } from '../../diffusions/select.js';
import { PilotSampler } from '../../diffusions/stepping/pilot-sampler.js';
import type { Walker } from '../../paths/walking/walker.js';
import type { Job } from '../estimator.js';
import type { ProcessFacts } from '../multilevel/plan.js';

/** The points of a region from which the problem is inspected and each fit's error is estimated. Half are at t0. */
const STARTS = 32;
/** Draws that may miss the domain: for any one point, and for the first, which has nothing to fall back on. */
const TRIES = { each: 32, first: 100_000 };
/** Where the domain is a tiny part of the box, as a ball is in many dimensions, this many Metropolis sweeps forget their start. */
const SWEEPS = 24;

const isInterior = (model: Model, t: number, x: Float64Array): boolean =>
  domainAt(model, { t })?.contains(x) !== false && !absorbingWallAt(model, { t }, x);

const along = ({ lower, upper }: Box, i: number, random: Random): number =>
  lower[i] + random.uniform() * (upper[i] - lower[i]);

/** The first of some draws that is inside the domain. */
function firstInside(
  model: Model,
  t: number,
  tries: number,
  draw: () => Float64Array | null,
): Float64Array | undefined {
  for (let n = 0; n < tries; n++) {
    const x = draw();
    if (x && isInterior(model, t, x)) return x;
  }
}

const inBox = (box: Box, random: Random) => (): Float64Array =>
  Float64Array.from(box.lower, (_, i) => along(box, i, random));

/** A uniform point of the part of a box that is inside the domain, as `inside` is. */
function uniformPoint(
  model: Model,
  t: number,
  box: Box,
  inside: ArrayLike<number>,
  random: Random,
): Float64Array {
  const drawn = firstInside(model, t, TRIES.each, inBox(box, random));
  const x = drawn ?? pulledIn(model, { t }, Float64Array.from(inside));
  for (let n = 0; !drawn && n < SWEEPS * x.length; n++) {
    const i = n % x.length;
    const old = x[i];
    x[i] = along(box, i, random);
    if (!domainAt(model, { t })!.contains(x)) x[i] = old;
  }
  return x;
}

/** The points that stand for a region, whatever the seed. The first is at t0. */
export function startsFor(model: Model, region: Box | null): Start[] {
  const { t0, T, x0 } = model;
  if (!region) {
    if (isInterior(model, t0, x0)) return [startOf(model)];
    throw badInput(
      'x0',
      x0,
      'It is on a Dirichlet wall, where the process ends at once. Give a region, or start inside.',
    );
  }
  const { lower, upper } = region;
  const random = new Random().seed(0);
  const inside =
    [
      x0.map((_, i) => (lower[i] + upper[i]) / 2),
      x0.map((entry, i) => clamp(entry, lower[i], upper[i])),
    ].find((x) => isInterior(model, t0, x)) ?? firstInside(model, t0, TRIES.first, inBox(region, random));
  if (!inside)
    throw badInput('region', region, 'No point of it was found inside the walls. Move it, or put x0 in it.');
  return range(STARTS).map((n) => {
    const t = n % 2 === 0 ? t0 : t0 + (n / STARTS) * (T - t0);
    return { t, x: Array.from(n === 0 ? inside : uniformPoint(model, t, region, inside, random)) };
  });
}

/** Draws the places that a surface covers: uniform in its region, or else where the process is. */
export class Places {
  private readonly pilot: PilotSampler;

  constructor(
    private readonly model: Model,
    private readonly job: Job,
    private readonly process: ProcessFacts,
    private readonly random: Random,
    meter: Meter,
  ) {
    const diffusion = diffusionOf(model, meter, process.euler, process.edges);
    this.pilot = new PilotSampler(model, diffusion, random, meter, withPilotJumps(model, diffusion));
  }

  /** With `steering`, the process is as likely to be the one that f steers as the plain one. For a policy it is always that. */
  at(t: number, steering?: { walker: Walker; cells: number }): Start {
    const { x } = this.drawAt(t, steering);
    return { t: this.model.endless ? this.model.t0 : t, x };
  }

  private drawAt(t: number, steering?: { walker: Walker; cells: number }): Start {
    const { model, process, random } = this;
    const [start] = this.job.starts;
    const { region } = this.job.settings.surface!;
    if (region) return { t, x: Array.from(uniformPoint(model, t, region, start.x, random)) };
    const plain = (): Float64Array =>
      this.pilot.reach(start, (t - start.t) / process.horizon, 2 * process.eulerSteps);
    const draw =
      steering && (this.job.settings.policy || random.uniform() < 0.5)
        ? () => this.steered(steering.walker, steering.cells, t)
        : plain;
    return {
      t,
      x: Array.from(
        (t > start.t && firstInside(model, t, TRIES.each, draw)) ||
          pulledIn(model, { t }, Float64Array.from(start.x)),
      ),
    };
  }

  /** Null if the path has left the domain. */
  private steered(walker: Walker, cells: number, t: number): Float64Array | null {
    const [start] = this.job.starts;
    const x = Float64Array.from(start.x);
    walker.draw({ t: start.t, dt: t - start.t, cells, steps: 1, merged: 1, graded: false }, this.random);
    walker.trace(x);
    return this.random.uniform() < walker.survival ? x : null;
  }
}
