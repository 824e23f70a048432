import { attempt } from '../../core/calling/guarded-calls.js';
import type { Ddp, Descent } from './ddp.js';
import type { Hamiltonian } from './hamiltonian.js';
import { effortOf } from './temperature.js';
import type { Trajectory } from './trajectory.js';

// A limited control may leave a far better route just out of reach, which noise then opens. No search without noise can see that. So
// the noise may serve as a further control, at a price for its Freidlin–Wentzell action, as in risk-seeking control.

/** That price, in temperatures: a route that one path in twenty is lucky enough for pays 24 of them. */
const PRICE = 8;
/** A control is limited if a costate this many times steeper raises its effort by less than that factor. */
const STEEPER = 4;
/** Cheap luck leads further off, so its price is doubled this many times, with a few iterations between. */
const DOUBLINGS = 3;
const LEADING: Descent = { iterations: 10, tolerance: 1e-2 };

/** Undefined unless there is noise, and a control that cannot grow with the costate. */
export function priceOfLuckFor(
  hamiltonian: Hamiltonian,
  route: Trajectory,
  temperature: number,
): number | undefined {
  const costates = route.costates.map((p) => p.map((entry) => STEEPER * entry));
  const [effort, variance] = attempt(() => effortOf(hamiltonian, { ...route, costates }), [0, 0]);
  return temperature > 0 && variance > STEEPER * temperature * effort ? PRICE * temperature : undefined;
}

export const cheapestLuck = (price: number): number => price / 2 ** DOUBLINGS;

/** About the local optimum near a guess at this price, by continuation from the cheapest. */
export function luckyOptimum(ddp: Ddp, guess: Trajectory, price: number): Trajectory | null {
  let found: Trajectory | null = guess;
  for (let n = 0; n <= DOUBLINGS && found; n++) {
    // At twice the price, the same luck takes twice the costate.
    const costates: Float64Array[] = found.costates.map((p) => p.map((entry) => (n > 0 ? 2 : 1) * entry));
    const dearer: Trajectory = { ...found, costates };
    found = ddp.hamiltonian.withLuck(cheapestLuck(price) * 2 ** n, () => {
      const start = ddp.track(dearer);
      return start && ddp.descend(start, LEADING, true);
    });
  }
  return found;
}
