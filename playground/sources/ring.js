import { quadraticHjbDriver } from 'nested-pde';

// Double wells on a ring, each tied to its two
// neighbours, and all steered towards +1.
export default function ({
  dimension = 100,
  sigma = 0.7,
  T = 1,
} = {}) {
  const d = dimension;
  return {
    x0: Array.from(
      { length: d },
      (_, i) => -Math.cos((2 * Math.PI * i) / d),
    ),
    T,
    mu: {
      into(t, x, out) {
        for (let i = 0; i < d; i++) {
          const beside = x[(i + d - 1) % d] + x[(i + 1) % d];
          out[i] = beside - x[i] * (1 + x[i] * x[i]);
        }
      },
    },
    sigma,
    f: quadraticHjbDriver({ strength: 0.5 }),
    g(x) {
      let total = 0;
      for (let i = 0; i < d; i++) total += (x[i] - 1) ** 2;
      return total / 2;
    },
  };
}
