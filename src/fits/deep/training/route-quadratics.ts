import { dot, mean, quantile, range, sum } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { applySquare } from '../../../numerics/square.js';
import { likelyRoutes, type Optima } from '../../../paths/approximation/optima.js';
import { Ddp, type Descent } from '../../../paths/trajectories/ddp.js';
import type { Hamiltonian } from '../../../paths/trajectories/hamiltonian.js';
import { refined, trajectoryOf } from '../../../paths/trajectories/search.js';
import {
  distanceBetween,
  gradedTimes,
  resampled,
  type Trajectory,
} from '../../../paths/trajectories/trajectory.js';
import type { Quadratics } from '../form.js';
import { storedQuadratics, type Quadratic } from '../soft-minimum.js';

/** The steps between the times at which quadratics are stored, and the knots of H's curvature. */
const SLICES = 64;
const KNOTS = 64;
const POLISH: Descent = { iterations: 25, tolerance: 1e-6 };
/** Noise alone often follows a route whose effort is below this many temperatures. */
const MIXING_EFFORT = 6;
/** Two grids have found the same optimum, which may be extrapolated, within this `distanceBetween`. */
const SAME_OPTIMUM = 0.1;

/** A route's place at one time, and its quadratic about that. */
interface Local extends Quadratic {
  state: Float64Array;
}

interface Polished {
  locals: Local[];
  /** The rate of its closed loop that sets the steps of a path. */
  stiffness: number;
}

function localsOf(ddp: Ddp, trajectory: Trajectory): Local[] | null {
  const noiseCosts = ddp.linearise(trajectory) && attempt(() => ddp.noiseCosts(trajectory), null);
  if (!noiseCosts) return null;
  const stride = (ddp.times.length - 1) / SLICES;
  return range(SLICES + 1).map((n) => ({
    state: trajectory.states[n * stride],
    level: trajectory.values[n * stride] + noiseCosts[n * stride],
    slopes: ddp.gradients[n * stride],
    hessian: ddp.hessians[n * stride],
  }));
}

/** An optimum on two fine grids, whose first-order errors cancel by Richardson's extrapolation. */
function polished(hamiltonian: Hamiltonian, guess: Trajectory, searchSteps: number): Polished | null {
  const steps = SLICES * Math.ceil((2 * searchSteps) / SLICES);
  const [coarse, fine] = [1, 2].map(
    (times) => new Ddp(hamiltonian, gradedTimes(guess.times[0], guess.times.at(-1)!, times * steps), KNOTS),
  );
  const first = refined(coarse, guess, POLISH);
  const second = first && refined(fine, first, POLISH);
  const [rough, locals] = second ? [localsOf(coarse, first), localsOf(fine, second)] : [];
  if (!first || !second || !rough || !locals) return null;
  const widths = range(KNOTS).map(
    (n) => fine.times[((n + 1) * 2 * steps) / KNOTS] - fine.times[(n * 2 * steps) / KNOTS],
  );
  // Paths' steps shorten towards T as the knots do.
  const stiffness = quantile(
    fine.rates(true).map((rate, n) => (rate * widths[n]) / widths[0]),
    0.9,
  );
  if (distanceBetween(first, resampled(second, first.times)) > SAME_OPTIMUM) return { locals, stiffness };
  const beyond = (key: 'state' | 'slopes' | 'hessian', n: number): Float64Array =>
    locals[n][key].map((entry, k) => 2 * entry - rough[n][key][k]);
  return {
    stiffness,
    locals: locals.map(({ level }, n) => ({
      state: beyond('state', n),
      level: 2 * level - rough[n].level,
      slopes: beyond('slopes', n),
      hessian: beyond('hessian', n),
    })),
  };
}

/** The same quadratic about another centre, times a sign. */
function about(centre: Float64Array, { state, level, slopes, hessian }: Local, sign: number): Quadratic {
  const offset = centre.map((entry, i) => entry - state[i]);
  const change = new Float64Array(offset.length);
  applySquare(change, hessian, offset);
  return {
    level: sign * (level + dot(slopes, offset) + 0.5 * dot(change, offset)),
    slopes: slopes.map((entry, i) => sign * (entry + change[i])),
    hessian: hessian.map((entry) => sign * entry),
  };
}

/**
 * Whether noise alone decides among several likely routes, or is needed for the best. Quadratics then hold for none, and would only keep the paths
 * from finding the others.
 */
export function isMixedByNoise(optima: Optima): boolean {
  const routes = likelyRoutes(optima);
  if (routes[0].priceOfLuck) return true;
  return (
    routes.length > 1 && routes.slice(0, 2).every(({ effort }) => effort < MIXING_EFFORT * optima.temperature)
  );
}

/** The quadratics of the routes that noise is likely to take, about their mean path. Null if no route can be polished. */
export function routeQuadratics(
  hamiltonian: Hamiltonian,
  optima: Optima,
): { quadratics: Quadratics; stiffness: number } | null {
  const { sense, temperature, times } = optima;
  const routes: Polished[] = [];
  for (const optimum of likelyRoutes(optima)) {
    const route = optimum.priceOfLuck
      ? null
      : polished(hamiltonian, trajectoryOf(optima, optimum), optima.steps);
    if (route) routes.push(route);
  }
  if (routes.length === 0) return null;
  const least = Math.min(...routes.map(({ locals }) => locals[0].level));
  const shares = routes.map(({ locals }) => Math.exp((least - locals[0].level) / temperature || 0));
  const slices = range(SLICES + 1).map((n) => {
    const centre = routes[0].locals[n].state.map(
      (_, i) => sum(routes.map(({ locals }, r) => shares[r] * locals[n].state[i])) / sum(shares),
    );
    return { centre, routes: routes.map(({ locals }) => about(centre, locals[n], sense)) };
  });
  return {
    quadratics: storedQuadratics(gradedTimes(times[0], times.at(-1)!, SLICES), sense * temperature, slices),
    stiffness: mean(routes.map(({ stiffness }) => stiffness)),
  };
}
