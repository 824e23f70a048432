// A claim on the worst of five stocks, from an issuer that may default, with its deltas and gammas.
import { defaultRiskDriver, geometricBrownian, solve } from 'nested-pde';

const spots = [70, 75, 80, 85, 90];

const { value, interval, gradient, hessian } = solve(
  {
    x0: spots,
    T: 1,
    ...geometricBrownian({ drift: 0.02, volatility: [0.2, 0.25, 0.2, 0.3, 0.15] }),
    f: defaultRiskDriver({ rate: 0.02, recovery: 2 / 3, thresholds: [50, 70], intensities: [0.2, 0.02] }),
    g: (x) => Math.min(x[0], x[1], x[2], x[3], x[4]),
  },
  { tolerance: 0.02, gradient: true, hessian: true },
);

console.log(`price ${value.toFixed(2)} ± ${(interval[1] - value).toFixed(2)}`);
if (gradient && hessian) {
  for (const [i, spot] of spots.entries()) {
    const delta = `${gradient.value[i].toFixed(3)} ± ${(1.96 * gradient.standardError[i]).toFixed(3)}`;
    const gamma = `${hessian.value[i][i].toFixed(4)} ± ${(1.96 * hessian.standardError[i][i]).toFixed(4)}`;
    console.log(`spot ${spot}: delta ${delta}, gamma ${gamma}`);
  }
}
