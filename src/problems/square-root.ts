import type { Borrowed, Dynamics } from '../core/problem.js';

/** dy = k(m − y)dt + s√y dW from coordinate `first` on. Euler steps can take y below 0, where the noise stops. */
export function squareRootProcess(
  k: number,
  m: number,
  s: number,
  first: number,
  leadingVolatility = 0,
): Dynamics {
  return {
    mu: {
      into(_t: number, x: Borrowed, out: Float64Array): void {
        for (let i = first; i < x.length; i++) out[i] = k * (m - x[i]);
      },
    },
    sigma: {
      into(_t: number, x: Borrowed, out: Float64Array): void {
        for (let i = 0; i < x.length; i++)
          out[i] = i < first ? leadingVolatility : x[i] > 0 ? s * Math.sqrt(x[i]) : 0;
      },
    },
  };
}
