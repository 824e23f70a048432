// How a call moves with each parameter of Heston's model, as a calibration needs to know.
import { heston, solveSensitivities } from 'nested-pde';

const { value, status, sensitivities } = solveSensitivities(
  (parameters) => ({
    x0: [100, 0.04],
    T: 1,
    ...heston({ drift: 0, ...parameters }),
    f: () => 0,
    g: (x) => Math.max(x[0] - 100, 0),
  }),
  { speed: 1.5, mean: 0.04, volOfVariance: 0.5, correlation: -0.7 },
  { relativeTolerance: 0.1 },
);

console.log(`price ${value.toFixed(2)} (${status})`);
for (const [name, { value: slope, standardError }] of Object.entries(sensitivities))
  console.log(`${name}: ${slope.toFixed(3)} ± ${(1.96 * standardError).toFixed(3)}`);
