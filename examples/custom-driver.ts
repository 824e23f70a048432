// Steering at a speed of at most 0.3 gives the Hamiltonian inf over |a| ≤ 0.3 of a·Du = −0.3‖Du‖.
import { linearDriver, solve, sumDrivers, type Driver, type Problem } from 'nested-pde';

const steering =
  (speed: number): Driver =>
  (t, x, u, du) =>
    -speed * Math.hypot(du[0], du[1]);

/** The cost is the final distance from the origin, discounted at 5%. */
const unsteered: Problem = {
  x0: [1, 1],
  T: 1,
  mu: 0,
  sigma: 0.5,
  f: linearDriver({ u: -0.05 }),
  g: (x) => Math.hypot(x[0], x[1]),
};
const steered = { ...unsteered, f: sumDrivers(unsteered.f, steering(0.3)) };

for (const [name, problem] of Object.entries({ unsteered, steered })) {
  const { value, interval, status } = solve(problem, { tolerance: 3e-3 });
  console.log(`${name}: ${value.toFixed(3)} ± ${(interval[1] - value).toFixed(3)} (${status})`);
}
