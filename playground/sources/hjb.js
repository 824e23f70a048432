import { quadraticHjbDriver } from 'nested-pde';

// The control problem of Han, Jentzen and E.
export default function ({
  dimension = 100,
  strength = 1,
  T = 1,
} = {}) {
  return {
    x0: Array(dimension).fill(0),
    T,
    mu: 0,
    sigma: Math.SQRT2,
    f: quadraticHjbDriver({ strength }),
    g(x) {
      let square = 0;
      for (let i = 0; i < x.length; i++) square += x[i] ** 2;
      return Math.log((1 + square) / 2);
    },
  };
}
