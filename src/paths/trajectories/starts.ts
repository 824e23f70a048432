import { dot, listOf, range, rootMeanSquare } from '../../core/arrays.js';
import type { Random } from '../../core/sampling/random.js';
import { costOf, rangeOfCost, type Ddp } from './ddp.js';
import type { Trajectory } from './trajectory.js';

// The random starts of a search. Each leaves the best route, whose gains `ddp` must have.

/** This share of starts are pushes, and the others detours. */
const PUSHED_SHARE = 0.6;
/** A push is this many random cosines, times a factor between these two on the usual costate. Half keep this part of the feedback. */
const PUSH = { waves: 6, boldness: [0.7, 7], feedback: 0.3 };
/** A push that blows up is halved this many times. */
const PUSH_HALVINGS = 3;
/**
 * A detour would add between these multiples of the cost's size to it, if the problem were quadratic. A `share` of detours are the
 * cheapest of this many `draws`, which finds what pays better than that.
 */
const DETOUR = { excess: [0.1, 20], share: 0.7, draws: 10 };
/** It pulls on about this many coordinates, since a problem's features mostly read few. This share pull on all. */
const PULLED = { coordinates: 1.5, dense: 0.25 };

const logUniform = ([low, high]: number[], random: Random): number => low * (high / low) ** random.uniform();

/** Replaces the feedback by smooth random costates, as a new strategy such as one more swing needs. */
function pushed(ddp: Ddp, best: Trajectory, random: Random): Trajectory | null {
  const { times, costates } = best;
  const { d, size } = ddp.hamiltonian;
  const own = listOf(d, (i) => rootMeanSquare(costates.map((p) => p[i])));
  const usual = rootMeanSquare(own) || size;
  const [keeps, isEven] = [random.uniform() < 0.5, random.uniform() < 0.5];
  const waves = new Float64Array(d * PUSH.waves);
  random.normals(waves, waves.length);
  const pushes = times.map((t) => {
    const cosines = range(PUSH.waves).map((j) =>
      Math.cos((j * Math.PI * (t - times[0])) / (times.at(-1)! - times[0])),
    );
    return own.map(
      (length, i) => ((!isEven && length) || usual) * dot(cosines, waves.subarray(i * PUSH.waves)),
    );
  });
  let boldness = logUniform(PUSH.boldness, random) / Math.sqrt(PUSH.waves / 2);
  for (let n = 0; n <= PUSH_HALVINGS; n++, boldness /= 2) {
    const changed = costates.map((p, k) =>
      p.map((entry, i) => (keeps ? entry : 0) + boldness * pushes[k][i]),
    );
    const start = ddp.follow({ ...best, costates: changed }, 0, keeps ? PUSH.feedback : 0);
    if (start) return start;
  }
  return null;
}

/** The cheapest way through a random waypoint and back, by the gains, as going round the other side of an obstacle needs. */
function detour(ddp: Ddp, best: Trajectory, excess: number, random: Random): Trajectory | null {
  const { d } = ddp.hamiltonian;
  const [pull, isDense] = [new Float64Array(d), random.uniform() < PULLED.dense];
  random.normals(pull, d);
  const sure = Math.floor(d * random.uniform());
  for (let i = 0; i < d; i++)
    if (!isDense && i !== sure && d * random.uniform() > PULLED.coordinates - 1) pull[i] = 0;
  const changes = ddp.deflection(Math.ceil(best.times.length * random.uniform()), pull);
  if (!changes) return null;
  const costates = best.costates.map((p, k) =>
    p.map((entry, i) => entry + Math.sqrt(excess) * changes[k][i]),
  );
  return ddp.follow({ ...best, costates }, 0);
}

export function randomStart(
  ddp: Ddp,
  best: Trajectory,
  temperature: number,
  random: Random,
): Trajectory | null {
  if (random.uniform() < PUSHED_SHARE) return pushed(ddp, best, random);
  const size = rangeOfCost(best) + ddp.hamiltonian.d * temperature || ddp.hamiltonian.size;
  const excess = size * logUniform(DETOUR.excess, random);
  const draws = range(random.uniform() < DETOUR.share ? DETOUR.draws : 1).map(() =>
    detour(ddp, best, excess, random),
  );
  return draws.reduce((a, b) => (costOf(b) < costOf(a) ? b : a)) ?? pushed(ddp, best, random);
}
