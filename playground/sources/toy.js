const sum = (x) => x.reduce((a, b) => a + b, 0);

// The source makes u = exp(0.1 (T - t)) cos(sum x).
export default function ({ dimension = 5, a = 0.1, T = 1 } = {}) {
  const d = dimension;
  const bound = d * Math.exp(0.2 * T);
  return {
    x0: Array(d).fill(0.5),
    T,
    mu: 0.2 / d,
    sigma: 1 / Math.sqrt(d),
    f(t, x, u, du, d2u) {
      const cos = Math.exp(0.1 * (T - t)) * Math.cos(sum(x));
      const sin = Math.exp(0.1 * (T - t)) * Math.sin(sum(x));
      let trace = 0;
      for (let i = 0; i < d; i++) trace += d2u[i * d + i];
      const term = Math.min(Math.max(u * trace, -bound), bound);
      return (
        0.6 * cos +
        0.2 * sin +
        (a / Math.sqrt(d)) * (d * cos * cos + term)
      );
    },
    g: (x) => Math.cos(sum(x)),
  };
}
