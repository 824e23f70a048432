/** What the playground offers: each problem's fields with their defaults, and how they become its arguments. */
export const CATALOGUE = {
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
