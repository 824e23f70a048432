import { clamp, dot, mean, quantile, range, spaced, sum } from '../../../../core/arrays.js';
import { attempt, blindDriver } from '../../../../core/calling/guarded-calls.js';
import type { Coefficient } from '../../../../core/model/functions.js';
import { nthStart, type Model, type Start } from '../../../../core/model/model.js';
import { FreeDraws } from '../../../../core/sampling/draws.js';
import { Random } from '../../../../core/sampling/random.js';
import { jumpRoughly } from '../../../../diffusions/jumps/pilot-jumps.js';
import { multiply } from '../../../../diffusions/stepping/gaussian-step.js';

// A problem with no end has no length of time of its own. This finds one: about how long a path of its plain process lasts before
// a wall or the discount ends it. It only sets the scale of the first look and the first fit, which then finds its own.

/** Only the order of magnitude is needed, so few will do. */
const PARTICLES = 24;
/** The time doubles at each stage, from `first`. The first few say little, since a start may be on a wall. */
const STAGES = { first: 2 ** -24, warming: 4, count: 48 };
/** A stage has two steps for each relaxation of the process, within these counts. At the most, the search ends. */
const STEPS = { least: 6, most: 256 };
/** Paths are dying at a steady rate once a stage leaves `steady` of them. A loss below `faint` of them is none. */
const LOSS = { steady: 0.6, faint: 1e-3 };
const NUDGE = 1e-6;
const RATE_PLACES = 3;
/** A step is short enough to hold about this many jumps. */
const JUMPS_A_STEP = 20;

interface Particle {
  x: Float64Array;
  weight: number;
}

/** The rate at which μ and σ change the process at a point, along one uneven direction. */
function relaxationRateAt({ mu, sigma, t0: t }: Model, x: Float64Array): number {
  const move = x.map((entry, i) => NUDGE * (Math.abs(entry) || 1) * Math.cos(i * i));
  const slopeOf = (coefficient: Coefficient): number => {
    coefficient.update({ t }, x);
    const here = coefficient.values.slice();
    coefficient.update(
      { t },
      x.map((entry, i) => entry + move[i]),
    );
    const change = here.map((entry, k) => entry - coefficient.values[k]);
    return Math.sqrt(dot(change, change) / dot(move, move));
  };
  return attempt(() => slopeOf(mu) + slopeOf(sigma) ** 2, 0);
}

/** |∂f/∂u|, at the first of two mild jets on which f is defined. */
function discountOf(model: Model): (x: Float64Array) => number {
  const pairs = [0, 1].map((size) => [size, size + NUDGE].map((u) => blindDriver(model, size, u)));
  return (x) => {
    for (const [here, raised] of pairs) {
      const slope = (raised(model.t0, x) - here(model.t0, x)) / NUDGE;
      if (Number.isFinite(slope) && slope !== 0) return Math.abs(slope);
    }
    return 0;
  };
}

/** One rough step of the process, with its jumps and its walls. */
function stepperOf(model: Model, random: Random): (particle: Particle, h: number) => void {
  const { d, mu, sigma, walls, domain } = model;
  const clock = { t: model.t0 };
  const discountAt = discountOf(model);
  const draws = new FreeDraws(random);
  const [normals, increment] = [sigma.columns || d, d].map((length) => new Float64Array(length));
  const ending = walls.filter(({ absorbs, robin }) => absorbs || robin);
  return (particle, h) => {
    const { x } = particle;
    const meetWalls = (): void => {
      if (ending.some(({ face }) => face.distance(x) < 0)) particle.weight = 0;
      domain?.project(x);
    };
    particle.weight *= Math.exp(-h * discountAt(x));
    mu.update(clock, x);
    sigma.update(clock, x);
    random.normals(normals, normals.length);
    multiply(sigma, normals, increment);
    for (let i = 0; i < d; i++) x[i] += h * mu.values[i] + Math.sqrt(h) * increment[i];
    meetWalls();
    jumpRoughly(model, { t: clock.t, x }, h, draws, meetWalls);
  };
}

export function lifetimeOf(model: Model, starts: Start[]): number {
  const random = new Random().seed(3);
  const step = stepperOf(model, random);
  const { jumps, x0, t0: t } = model;
  const jumpRate = sum(jumps.map((jump) => jump.rate({ t }, x0))) / JUMPS_A_STEP;
  let particles = range(PARTICLES).map((n) => ({ x: Float64Array.from(nthStart(starts, n).x), weight: 1 }));
  let [mass, time] = [1, STAGES.first];
  let best: { time?: number; loss: number } = { loss: LOSS.faint };
  let rate = 0;
  for (let stage = 0; stage < STAGES.count; stage++, time *= 2) {
    // The middle of a few, since μ or σ may jump at any one place.
    rate =
      jumpRate +
      quantile(
        spaced(particles, RATE_PLACES).map(({ x }) => relaxationRateAt(model, x)),
        0.5,
      );
    if (stage >= STAGES.warming && 2 * time * rate > STEPS.most) break;
    const steps = clamp(Math.ceil(2 * time * rate), STEPS.least, STEPS.most);
    const walk = (particle: Particle): boolean => {
      for (let n = 0; n < steps && particle.weight > 0; n++) step(particle, time / steps);
      return particle.x.every(Number.isFinite);
    };
    const walked = particles.filter((particle) => attempt(() => walk(particle), false));
    if (walked.length === 0) break;
    const left = mean(walked.map(({ weight }) => weight));
    if (left === 0 || (stage >= STAGES.warming && 1 - left > LOSS.steady)) return time;
    if (mass * (1 - left) > best.loss) best = { time: 2 * time, loss: mass * (1 - left) };
    mass *= left;
    const living = walked.filter(({ weight }) => weight > 0);
    particles = range(PARTICLES).map((n) => ({ x: living[n % living.length].x.slice(), weight: 1 }));
  }
  // A discount may be far slower than any path can be followed here.
  const discount = mean(particles.map(({ x }) => x).map(discountOf(model)));
  const found = best.time ?? (rate > 0 ? 1 / rate : 1);
  // Jumps alone can cut the search short, however fast the discount is.
  const isFelt = discount * found > LOSS.faint / PARTICLES || (discount > 0 && 2 * jumpRate > rate);
  const isDiscounted = isFelt && mass > 1 - LOSS.steady;
  return isDiscounted ? Math.max(found, 1 / discount) : found;
}
