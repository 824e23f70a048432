import { defaultRiskDriver, geometricBrownian } from 'nested-pde';

// The least of some assets, from an issuer who is
// likelier to default the less the claim is worth.
export default function ({
  dimension = 100,
  volatility = 0.2,
  T = 1,
} = {}) {
  return {
    x0: Array(dimension).fill(100),
    T,
    ...geometricBrownian({ drift: 0.02, volatility }),
    f: defaultRiskDriver({
      rate: 0.02,
      recovery: 2 / 3,
      thresholds: [50, 70],
      intensities: [0.2, 0.02],
    }),
    g: (x) => x.reduce((a, b) => Math.min(a, b)),
  };
}
