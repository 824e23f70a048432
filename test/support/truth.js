// References that share no code with the solver.
import cdf from '@stdlib/stats-base-dists-normal-cdf';

export const normalCdf = (z) => cdf(z, 0, 1);

/** E[h(G)] for a standard normal G, by the midpoint rule. */
export function gaussianMean(h, nodes = 4000) {
  let total = 0;
  for (let k = 0; k < nodes; k++) {
    const z = -10 + (20 * (k + 0.5)) / nodes;
    total += h(z) * Math.exp(-0.5 * z * z);
  }
  return (total * 20) / nodes / Math.sqrt(2 * Math.PI);
}

export function blackScholes(spot, strike, rate, volatility, T) {
  const spread = volatility * Math.sqrt(T);
  const d1 = (Math.log(spot / strike) + rate * T) / spread + spread / 2;
  return {
    price: spot * normalCdf(d1) - strike * Math.exp(-rate * T) * normalCdf(d1 - spread),
    delta: normalCdf(d1),
    gamma: Math.exp(-0.5 * d1 * d1) / (Math.sqrt(2 * Math.PI) * spot * spread),
  };
}

function explicitScheme({ x0, T, g, rate, reach, diffusivity }, half) {
  const h = reach / half;
  const xs = Float64Array.from({ length: 2 * half + 1 }, (_, k) => x0 + (k - half) * h);
  const steps = Math.ceil((3 * diffusivity * T) / (h * h));
  const dt = T / steps;
  // Cell means of g keep the scheme second order across a kink.
  let u = xs.map(
    (x) =>
      Array.from({ length: 16 }, (_, k) => g(x + ((k + 0.5) / 16 - 0.5) * h)).reduce((a, b) => a + b) / 16,
  );
  let next = u.slice();
  for (let n = 0; n < steps; n++) {
    for (let k = 1; k < 2 * half; k++) {
      const slope = (u[k + 1] - u[k - 1]) / (2 * h);
      next[k] = u[k] + dt * rate(T - n * dt, xs[k], u[k], slope, (u[k + 1] - 2 * u[k] + u[k - 1]) / (h * h));
    }
    next[0] = 2 * next[1] - next[2];
    next[2 * half] = 2 * next[2 * half - 1] - next[2 * half - 2];
    [u, next] = [next, u];
  }
  return [
    u[half],
    (u[half + 1] - u[half - 1]) / (2 * h),
    (u[half + 1] - 2 * u[half] + u[half - 1]) / (h * h),
  ];
}

/**
 * [u, u′, u″] at (0, x0) for −∂ₜu = rate(t, x, u, u′, u″) in one dimension, on x0 ± reach: explicit differences
 * with Richardson extrapolation. `diffusivity` bounds ∂rate/∂u″.
 */
export function finiteDifferences(equation, half = 150) {
  const [coarse, fine] = [half, 2 * half].map((count) => explicitScheme(equation, count));
  return fine.map((entry, k) => (4 * entry - coarse[k]) / 3);
}

/**
 * u(0, x0) for −∂ₜu = rate(t, x, u, u′, u″) between two walls, by explicit differences. Each of `left` and `right` has a
 * `value` (t), an outward `flux`, or neither where the noise vanishes. With `payoff`, u stays above it: on `dates`, if given.
 * x0 must be a node, and the dates multiples of T/12. `slices.values` collects u at `slices.count` even steps back from T.
 */
export function gridSolution(
  { x0, T, from, to, left, right, diffusivity, g, rate, payoff, dates, slices },
  cells = 150,
) {
  const h = (to - from) / cells;
  const xs = Float64Array.from({ length: cells + 1 }, (_, k) => from + k * h);
  const parts = slices?.count ?? 12;
  const steps = parts * Math.ceil((3 * diffusivity * T) / (parts * h * h));
  const dt = T / steps;
  const beyond = (wall, edge, first, second) =>
    wall.flux === undefined ? 3 * (edge - first) + second : first + 2 * h * wall.flux;
  let u = xs.map(g);
  let next = u.slice();
  slices?.values.push(u.slice());
  for (let n = 1; n <= steps; n++) {
    const t = T - n * dt;
    const stops = payoff && (dates?.some((date) => Math.abs(date - t) < dt / 2) ?? true);
    for (let k = 0; k <= cells; k++) {
      const below = k > 0 ? u[k - 1] : beyond(left, u[0], u[1], u[2]);
      const above = k < cells ? u[k + 1] : beyond(right, u[k], u[k - 1], u[k - 2]);
      next[k] =
        u[k] +
        dt * rate(t + dt / 2, xs[k], u[k], (above - below) / (2 * h), (above - 2 * u[k] + below) / (h * h));
      if (stops) next[k] = Math.max(next[k], payoff(t, xs[k]));
    }
    if (left.value) next[0] = left.value(t);
    if (right.value) next[cells] = right.value(t);
    [u, next] = [next, u];
    if (n % (steps / parts) === 0) slices?.values.push(u.slice());
  }
  return u[Math.round((x0 - from) / h)];
}
