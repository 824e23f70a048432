/** What the playground offers: each problem's file in sources/, its tolerance, and what is drawn beside the chart. */
export const CATALOGUE = {
  doubleWells: {
    file: 'double-wells',
    title: 'Control: steering over a barrier',
    equation:
      'The least cost of pushing noisy particles from −1 to +1 in a double well. f = −½‖Du‖², g = penalty·‖x − 1‖²',
    tolerance: 4e-4,
    region: { lower: -1.5, upper: 1.5 },
  },
  cartAndPole: {
    file: 'cart-and-pole',
    title: 'Control: a cart and pole',
    equation:
      'A cart catches a leaning pole under random shoves, at the least cost. It is stated as dynamics and cost, and its policy is drawn in motion.',
    tolerance: 0.05,
    hasCarts: true,
  },
  callableNote: {
    file: 'callable-note',
    title: 'A callable note on two stocks',
    equation:
      'It pays a monthly coupon, and its issuer may repay it on any coupon date. If a stock has closed at the barrier, it returns the worse one. u is minus its price.',
    tolerance: 0.1,
  },
  americanPut: {
    file: 'american-put',
    title: 'American put on a basket',
    equation:
      'A put on the geometric mean of some stocks, struck at 100, which may be exercised at any time.',
    tolerance: 0.012,
    region: { lower: 70, upper: 130 },
  },
  ring: {
    file: 'ring',
    title: 'Control: a ring of 100 wells',
    equation:
      'A stochastic Allen–Cahn equation under control. Each well is tied to its two neighbours, and no formula is known.',
    tolerance: 0.05,
  },
  crashes: {
    file: 'crashes',
    title: 'Jumps: a basket that can crash',
    equation:
      "A call on the geometric mean of some stocks, each of which jumps by itself as in Merton's model.",
    tolerance: 3e-3,
  },
  hjb: {
    file: 'hjb',
    title: 'Hamilton–Jacobi–Bellman',
    equation: 'f = −λ‖Du‖², g = ln((1 + ‖x‖²)/2)',
    tolerance: 3e-4,
  },
  portfolio: {
    file: 'portfolio',
    title: 'Heston portfolio',
    equation:
      'Optimal investment with utility −exp(−wealth). f is a supremum over the amounts held, and reads D²u.',
    tolerance: 3e-5,
  },
  cir: {
    file: 'cir',
    title: 'Degenerate CIR',
    equation: 'σ = s√x, which vanishes at 0; f = a·u·Σ∂u + a source; g = cos Σx',
    tolerance: 2e-4,
  },
  toy: {
    file: 'toy',
    title: 'Fully non-linear toy',
    equation: 'f = (a/√d)·u·tr D²u + a source; g = cos Σx',
    tolerance: 1e-3,
  },
  allenCahn: {
    file: 'allen-cahn',
    title: 'Allen–Cahn',
    equation: 'f = u − u³, g = 1/(2 + 0.4‖x‖²)',
    tolerance: 1e-5,
  },
  defaultRisk: {
    file: 'default-risk',
    title: 'Default risk',
    equation: 'The least of d assets, from an issuer whose default intensity depends on u.',
    tolerance: 0.015,
  },
  barenblatt: {
    file: 'barenblatt',
    title: 'Black–Scholes–Barenblatt',
    equation: 'f = −r(u − x·Du), g = ‖x‖²',
    tolerance: 0.05,
  },
};

const SOURCES = import.meta.glob('./sources/*.js', { query: '?raw', import: 'default', eager: true });

/** A problem's fields are the parameters of its function, with their defaults. */
const SIGNATURE = /export default function \([^)]*\)/;
const FIELD = /(\w+) = ([\d.]+)/g;
const COUNTS = ['dimension', 'stocks', 'assets'];

const textOf = (name) => SOURCES[`./sources/${CATALOGUE[name].file}.js`];

export const fieldsOf = (name) =>
  Array.from(SIGNATURE.exec(textOf(name))[0].matchAll(FIELD), ([, field, value]) => [field, Number(value)]);

/** The code of a problem, with these values as its defaults. */
export const codeOf = (name, values) =>
  textOf(name).replace(SIGNATURE, (signature) =>
    signature.replace(FIELD, (whole, field) =>
      Number.isFinite(values[field]) ? `${field} = ${values[field]}` : whole,
    ),
  );

export function checkCounts(values) {
  for (const field of COUNTS.filter((own) => own in values))
    if (!(Number.isInteger(values[field]) && values[field] > 0))
      throw new RangeError(`${field} is ${values[field]}. Give a whole number of at least 1.`);
}
