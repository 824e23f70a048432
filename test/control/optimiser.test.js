// The driver of a control problem is the optimum over its controls. Each test finds that optimum in some other way.
import fc from 'fast-check';
import { controlProblem } from 'nested-pde';
import { expect, test } from 'vitest';
import { dot, fill, list, squaredNorm, sumOver } from '../support/vectors.js';

const number = (most) => fc.integer({ min: -1000, max: 1000 }).map((n) => (most * n) / 1000);
const vector = (length, most) => fc.array(number(most), { minLength: length, maxLength: length });
const holds = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 60 });

/** f + μ·Du + ½σ²:D²u, which does not depend on the process that the library chose. */
function hamiltonianOf(definition) {
  const { mu, sigma, f } = controlProblem({ T: 1, sigma: 1, g: squaredNorm, ...definition });
  function entries(half, x) {
    const given = typeof half === 'function' ? half(0, x) : half;
    return typeof given === 'number' ? [given] : Array.from(given);
  }
  return (x, du, d2u) => {
    const [place, drift, noise] = [Float64Array.from(x), entries(mu, x), entries(sigma, x)];
    const own = sumOver(x.length, (i) => (drift[i] ?? drift[0]) * du[i]);
    const value = f(0, place, 0, Float64Array.from(du), Float64Array.from(d2u ?? []));
    return value + own + (d2u ? (noise[0] ** 2 * d2u[0]) / 2 : 0);
  };
}

function leastOn(lower, upper, count, h) {
  let least = Infinity;
  for (let n = 0; n <= count; n++) least = Math.min(least, h(lower + ((upper - lower) * n) / count));
  return least;
}

/** At a kink, the value is only as near as the control is: within a millionth. */
function expectLeast(found, onGrid, gap) {
  expect(found).toBeLessThanOrEqual(onGrid + 1e-6);
  expect(found).toBeGreaterThan(onGrid - gap);
}

test('twenty controls with a quadratic cost have their closed form', () => {
  const H = hamiltonianOf({
    x0: fill(20, 0),
    controls: { lower: fill(20, -Infinity) },
    mu: (t, x, a) => a,
    cost: (t, x, a) => squaredNorm(a) + sumOver(20, (i) => a[i]) ** 2,
  });
  // The inverse of I + 11ᵀ is I − 11ᵀ/21.
  holds(vector(20, 5), (du) => {
    expect(H(fill(20, 0), du)).toBeCloseTo(-(squaredNorm(du) - sumOver(20, (i) => du[i]) ** 2 / 21) / 4, 7);
  });
});

test('coupled controls in a box that moves with the state', () => {
  const cost = (t, x, a) => a[0] ** 2 + a[0] * a[1] + a[1] ** 2;
  const upper = (t, x) => [1 + x[0] ** 2, 0.5];
  const H = hamiltonianOf({ x0: [0, 0], controls: { lower: -1, upper }, mu: (t, x, a) => a, cost });
  holds(vector(2, 1), vector(2, 5), (x, du) => {
    const onGrid = leastOn(-1, upper(0, x)[0], 200, (a) =>
      leastOn(-1, 0.5, 200, (b) => dot([a, b], du) + cost(0, x, [a, b])),
    );
    expectLeast(H(x, du), onGrid, 2e-4);
  });
});

test.each([
  ['a cost with several wells', (a) => a, (a) => Math.cos(3 * a) + 0.1 * a * a],
  ['a cost with a kink', (a) => a, (a) => Math.abs(a - 0.3) + 0.2 * a * a],
  ['a concave cost', (a) => a, (a) => -a * a],
  ['a drift that is not affine', (a) => Math.sin(2 * a), (a) => 0.3 * a],
])('%s has its least value, and not the nearest', (_, push, price) => {
  const controls = { lower: -3, upper: 3 };
  const H = hamiltonianOf({ x0: [0], controls, mu: (t, x, a) => push(a[0]), cost: (t, x, a) => price(a[0]) });
  holds(number(3), (slope) => {
    expectLeast(
      H([0], [slope]),
      leastOn(-3, 3, 6000, (a) => push(a) * slope + price(a)),
      1e-5,
    );
  });
});

test('two angles steer straight down the gradient', () => {
  const { sin, cos, PI } = Math;
  const H = hamiltonianOf({
    x0: [0, 0, 0],
    controls: { lower: [0, -PI], upper: PI },
    mu: (t, x, a) => [sin(a[0]) * cos(a[1]), sin(a[0]) * sin(a[1]), cos(a[0])],
    cost: () => 0,
  });
  holds(vector(3, 2), (du) => {
    expect(H([0, 0, 0], du)).toBeCloseTo(-Math.hypot(...du), 5);
  });
});

test("Merton's holding and consumption, with no bound above", () => {
  const H = hamiltonianOf({
    x0: [1],
    controls: { lower: [-Infinity, 0] },
    mu: (t, x, a) => 0.06 * a[0] - a[1],
    sigma: (t, x, a) => 0.2 * a[0],
    reward: (t, x, a) => Math.log(a[1]),
    g: (x) => -Math.exp(-x[0]),
  });
  holds(number(4), number(4), (first, second) => {
    const [slope, curvature] = [Math.exp(first), -Math.exp(second)];
    const truth = -((0.3 * slope) ** 2) / (2 * curvature) - first - 1;
    expect(Math.abs(H([1], [slope], [curvature]) - truth)).toBeLessThan(1e-8 * (1 + Math.abs(truth)));
  });
});

test('a cost that is quadratic only near the start is searched where it is not', () => {
  const cost = (t, x, a) => a[0] ** 2 + (x[0] > 50 ? 3 * Math.abs(a[0]) ** 3 : 0);
  const H = hamiltonianOf({ x0: [0], controls: { lower: -2, upper: 2 }, mu: (t, x, a) => a, cost });
  expectLeast(
    H([60], [3]),
    leastOn(-2, 2, 4000, (a) => 3 * a + cost(0, [60], [a])),
    1e-5,
  );
});

test('a closed form gives way where the control has another effect than near the start', () => {
  const mu = (t, x, a) => (x[0] > 50 ? -2 : 1) * a[0];
  for (const lower of [-9, 0]) {
    const H = hamiltonianOf({ x0: [0], controls: { lower, upper: 9 }, mu, cost: (t, x, a) => a[0] ** 2 });
    expect(H([60], [3])).toBeCloseTo(-9, 9);
  }
});

test('of some choices it takes the best', () => {
  const choices = list(5, (n) => [Math.cos(n), Math.sin(n)]);
  const H = hamiltonianOf({ x0: [0, 0], controls: { choices }, mu: (t, x, a) => a, cost: (t, x, a) => a[0] });
  holds(vector(2, 3), (du) => {
    expect(H([0, 0], du)).toBeCloseTo(Math.min(...choices.map((a) => dot(a, du) + a[0])), 12);
  });
});
