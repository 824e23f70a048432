// The Allen–Cahn equation −∂ₜu − ½σ²Δu = u − u³ in three dimensions, with u(1, x) = cos(x₀ + x₁ + x₂).
import { solve, type Problem } from 'nested-pde';

const problem: Problem = {
  x0: [0.5, 0.5, 0.5],
  T: 1,
  mu: 0,
  sigma: 0.4,
  f: (t, x, u) => u - u ** 3,
  g: (x) => Math.cos(x[0] + x[1] + x[2]),
};

const { value, interval, status } = solve(problem, { tolerance: 2e-3 });
console.log(
  `u(0, x0) = ${value.toFixed(4)}, in [${interval.map((end) => end.toFixed(4)).join(', ')}]: ${status}`,
);
