/** What the playground offers: each problem's fields with their defaults, how they become its arguments, and any region to draw. */
export const CATALOGUE = {
  doubleWells: {
    title: 'Control: steering over a barrier',
    equation:
      'The least cost of pushing noisy particles from −1 to +1 in a double well. f = −½‖Du‖², g = penalty·‖x − 1‖²',
    fields: { dimension: 2, depth: 0.5, penalty: 1, T: 1 },
    tolerance: 4e-4,
    region: { lower: -1.5, upper: 1.5 },
  },
  americanPut: {
    title: 'American put on a basket',
    equation:
      'A put on the geometric mean of some stocks, struck at 100, which may be exercised at any time.',
    fields: { stocks: 2, volatility: 0.3, rate: 0.05, T: 1 },
    args: ({ stocks, ...rest }) => [stocks, rest],
    tolerance: 0.012,
    region: { lower: 70, upper: 130 },
  },
  hjb: {
    title: 'Hamilton–Jacobi–Bellman',
    equation: 'f = −λ‖Du‖², g = ln((1 + ‖x‖²)/2)',
    fields: { dimension: 100, strength: 1, T: 1 },
    tolerance: 3e-4,
  },
  portfolio: {
    title: 'Heston portfolio',
    equation:
      'Optimal investment with utility −exp(−wealth). f is a supremum over the amounts held, and reads D²u.',
    fields: { assets: 10, mu: 0.05, correlation: 0, T: 1 },
    args: ({ assets, mu, ...rest }) => [assets, mu, rest],
    tolerance: 3e-5,
  },
  cir: {
    title: 'Degenerate CIR',
    equation: 'σ = s√x, which vanishes at 0; f = a·u·Σ∂u + a source; g = cos Σx',
    fields: { dimension: 5, a: 0.1, s: 0.5, T: 1 },
    args: ({ dimension, ...rest }) => [dimension, { ...rest, form: 'direct' }],
    tolerance: 2e-4,
  },
  toy: {
    title: 'Fully non-linear toy',
    equation: 'f = (a/√d)·u·tr D²u + a source; g = cos Σx',
    fields: { dimension: 5, a: 0.1, T: 1 },
    args: ({ dimension, a, ...rest }) => [dimension, a, rest],
    tolerance: 1e-3,
  },
  allenCahn: {
    title: 'Allen–Cahn',
    equation: 'f = u − u³, g = 1/(2 + 0.4‖x‖²)',
    fields: { dimension: 100, T: 0.3 },
    tolerance: 1e-5,
  },
  defaultRisk: {
    title: 'Default risk',
    equation: 'The least of d assets, from an issuer whose default intensity depends on u.',
    fields: { dimension: 100, volatility: 0.2, T: 1 },
    tolerance: 0.015,
  },
  barenblatt: {
    title: 'Black–Scholes–Barenblatt',
    equation: 'f = −r(u − x·Du), g = ‖x‖²',
    fields: { dimension: 100, volatility: 0.4, rate: 0.05, T: 1 },
    tolerance: 0.05,
  },
};

export const argumentsOf = (entry, values) =>
  (entry.args ?? (({ dimension, ...rest }) => [dimension, rest]))(values);
