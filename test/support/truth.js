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
