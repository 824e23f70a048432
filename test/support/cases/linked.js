// A Brownian motion from ½ that is handed over to another equation at 0. The reflection principle gives the truth.
import { system } from 'nested-pde';
import { gaussianMean } from '../truth.js';
import { fill } from '../vectors.js';

/** E[h(X₁)] over the paths that have touched 0. */
export const touched = (h) => gaussianMean((z) => (z > 0.5 ? h(z - 0.5) + h(0.5 - z) : 0));

export const knockIn = (d, f = () => 0, value = (t, x, all) => all[1]) =>
  system({
    x0: [0.5, ...fill(d - 1, 0)],
    T: 1,
    equations: [
      { mu: 0, sigma: 1, f, g: () => 0, boundary: { lower: [0, ...fill(d - 1, -Infinity)], value } },
      { mu: 0, sigma: 1, f, g: (x) => Math.cos(x[0]) },
    ],
  })[0];

/** The same with a control, by the Cole–Hopf transform. */
export const steeredKnockIn = (d) => ({
  problem: knockIn(d, (t, x, u, du) => -(du[0] ** 2) / 2),
  truth: -Math.log(1 + touched((x) => Math.expm1(-Math.cos(x)))),
});
