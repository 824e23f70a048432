import { squareRoot } from 'nested-pde';

const sum = (x) => x.reduce((a, b) => a + b, 0);

// The source makes u = exp(-0.2 (T - t)) cos(sum x).
export default function ({
  dimension = 5,
  a = 0.1,
  s = 0.5,
  T = 1,
} = {}) {
  return {
    x0: Array(dimension).fill(0.3),
    T,
    ...squareRoot({ speed: 0.1, mean: 0.3, sigma: s }),
    f(t, x, u, du) {
      const S = sum(x);
      const cos = Math.exp(-0.2 * (T - t)) * Math.cos(S);
      const sin = Math.exp(-0.2 * (T - t)) * Math.sin(S);
      const source =
        ((s * s * S) / 2 - 0.2) * cos +
        0.1 * (0.3 * dimension - S) * sin +
        a * dimension * cos * sin;
      return a * u * sum(du) + source;
    },
    g: (x) => Math.cos(sum(x)),
  };
}
