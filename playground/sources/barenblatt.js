import { geometricBrownian } from 'nested-pde';

function dot(a, b) {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

export default function ({
  dimension = 100,
  volatility = 0.4,
  rate = 0.05,
  T = 1,
} = {}) {
  return {
    x0: Array.from({ length: dimension }, (_, i) =>
      i % 2 ? 0.5 : 1,
    ),
    T,
    ...geometricBrownian({ drift: 0, volatility }),
    f: (t, x, u, du) => -rate * (u - dot(x, du)),
    g: (x) => dot(x, x),
  };
}
