import { dot } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { applySquare } from '../../numerics/square.js';
import type { Hamiltonian } from './hamiltonian.js';
import type { Trajectory } from './trajectory.js';

/** ∫ of the Bregman divergence of H from p to 0, and ∫½pᵀσσᵀp. For a quadratic H whose noise shares its channels, their ratio is λ. */
export function effortOf(
  hamiltonian: Hamiltonian,
  { times, states, costates, values }: Trajectory,
): [effort: number, variance: number] {
  const { d } = hamiltonian;
  const [zero, image, noise] = [d, d, d * d].map((length) => new Float64Array(length));
  let [effort, variance] = [0, 0];
  for (let k = 0; k + 1 < times.length; k++) {
    const [h, y, p] = [times[k + 1] - times[k], states[k], costates[k]];
    const [steered, idle] = [p, zero].map(
      (own) => (
        hamiltonian.moveTo(times[k], y, values[k], own),
        hamiltonian.value - dot(own, hamiltonian.velocity)
      ),
    );
    hamiltonian.noiseAt(times[k], y, noise);
    applySquare(image, noise, p);
    effort += h * (steered - idle) || 0;
    variance += (h * dot(p, image)) / 2;
  }
  return [effort, variance];
}

/** An effort below this part of what it is compared with is rounding. */
const LEAST_EFFORT = 1e-6;

/** That ratio on a route to whose cost noise adds this much. It is infinite for a control that is always at its limit, and so takes no effort. */
export function temperatureOf(hamiltonian: Hamiltonian, route: Trajectory, noiseCost: number): number {
  const measured = (own: Trajectory): number[] => attempt(() => effortOf(hamiltonian, own), [0, 0]);
  const onRoute = measured(route);
  // A route that is hardly steered shows no ratio, so it is tried on a usual costate.
  const costates = route.costates.map((p) => p.map((_, i) => hamiltonian.size * Math.cos(i)));
  const [effort, variance] =
    onRoute[0] > LEAST_EFFORT * noiseCost ? onRoute : measured({ ...route, costates });
  if (!(variance > 0)) return 0;
  return effort > LEAST_EFFORT * variance ? variance / effort : Infinity;
}
