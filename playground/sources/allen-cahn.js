// A reaction with two stable states, at -1 and +1.
export default function ({ dimension = 100, T = 0.3 } = {}) {
  return {
    x0: Array(dimension).fill(0),
    T,
    mu: 0,
    sigma: Math.SQRT2,
    f: (t, x, u) => u - u * u * u,
    g(x) {
      let square = 0;
      for (let i = 0; i < x.length; i++) square += x[i] ** 2;
      return 1 / (2 + 0.4 * square);
    },
  };
}
