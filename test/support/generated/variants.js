// What can be made of a generated problem: Robin's walls, walls that move, no end, and a system. Each variant takes the draws and
// the problem on its box. It returns the boxes for the grid, and how the solver's equations follow from those.
import { evenDates } from './parts.js';

const same = (equations) => equations;

/** Puts a wall on the first axis, if there is none at all. */
function withAWall({ sides, ...box }, draws) {
  if (sides.flat().some(({ value, flux }) => value || flux)) return { sides, ...box };
  return { ...box, sides: sides.with(0, [sides[0][0], { at: draws.place(0.4, 1.2), value: () => 0.5 }]) };
}

const FLUXES = {
  cooling: (size) => (t, x, u) => 3 * size * (0.3 - u),
  radiating: (size) => (t, x, u) => size * (0.2 - u * Math.abs(u) ** 3),
  feeding: (size) => (t, x, u) => 0.5 * size * u,
};

function robin(draws, box, names) {
  const walled = withAWall(box, draws);
  const name = draws.oneOf(Object.keys(FLUXES));
  const flux = FLUXES[name](draws.between(0.3, 1));
  const first = walled.sides.flat().find((side) => side.value || side.flux);
  const sides = walled.sides.map((pair) =>
    pair.map((side) => (side === first || side.flux ? { at: side.at, flux } : side)),
  );
  names.push(name);
  return { boxes: [{ ...walled, sides }], equationsOf: same };
}

/** The same problem in x = scale(t)·y + shift(t), which at t = 0 is y. */
function inMovingFrame({ x0, T, mu, sigma, f, g, boundary, exercise, jumps, events }, closing, swing) {
  const scale = (t) => 1 - (closing * t) / T;
  const shift = (t) => swing * Math.sin(3 * t);
  const [toX, toY] = [(t, y) => scale(t) * y + shift(t), (t, x) => (x - shift(t)) / scale(t)];
  const yOf = (t, x) => x.map((entry) => toY(t, entry));
  const inY = (fn) => (typeof fn === 'function' ? (t, x, ...rest) => fn(t, yOf(t, x), ...rest) : fn);
  const read = (coefficient, t, x) =>
    typeof coefficient === 'function' ? inY(coefficient)(t, x) : coefficient;
  const times = (value, factor) =>
    typeof value === 'number' ? factor * value : value.map((entry) => times(entry, factor));
  const leaping = (leap) =>
    leap && {
      ...Object.fromEntries(Object.entries(leap).map(([key, value]) => [key, inY(value)])),
      ...(leap.to && { to: (t, x, random) => leap.to(t, yOf(t, x), random).map((entry) => toX(t, entry)) }),
    };
  const moved = (ends) => ends && ((t) => ends.map((end) => toX(t, end)));
  return {
    x0,
    T,
    mu(t, x) {
      const own = read(mu, t, x);
      return yOf(t, x).map(
        (y, i) => scale(t) * (own[i] ?? own) - (closing * y) / T + 3 * swing * Math.cos(3 * t),
      );
    },
    sigma: (t, x) => times(read(sigma, t, x), scale(t)),
    f: (t, x, u, du, d2u) =>
      f(t, yOf(t, x), u, f.length > 3 && times(du, scale(t)), f.length > 4 && times(d2u, scale(t) ** 2)),
    g: (x) => g(yOf(T, x)),
    boundary: boundary.map(({ lower, upper, value, flux }) => ({
      lower: moved(lower),
      upper: moved(upper),
      value: inY(value),
      flux: flux && ((t, x) => flux(t, yOf(t, x)) / scale(t)),
    })),
    exercise: exercise && { dates: exercise.dates, payoff: inY(exercise.payoff) },
    jumps: leaping(jumps),
    events: leaping(events),
  };
}

function moving(draws, box) {
  const [closing, swing] = [draws.between(-0.4, 0.5), draws.between(-0.3, 0.3)];
  return { boxes: [withAWall(box, draws)], equationsOf: ([own]) => [inMovingFrame(own, closing, swing)] };
}

/** The grid follows this many e-folds of the discount. What is left of g then, and of its own open sides, is within `slack`. */
const ENDLESS = { folds: 11, slack: 1e-4 };

/** Every function is held at t = 0, and g is paid at the rate of a discount that outweighs any growth in f. */
function endless(draws, { problem, sides, moves }, names) {
  const held = (fn) => (typeof fn === 'function' ? (t, x) => fn(0, x) : fn);
  const { f, g, exercise } = problem;
  const discount = draws.between(1.5, 3);
  const growth = names.includes('allenCahn') || names.includes('logistic') ? 2 : 0;
  const source = (x, u) => discount * (g(x) - u) - growth * u;
  const stationary = {
    ...problem,
    T: ENDLESS.folds / discount,
    sigma: held(problem.sigma),
    f:
      f.length > 4
        ? (t, x, u, du, d2u) => f(0, x, u, du, d2u) + source(x, u)
        : (t, x, u, du) => f(0, x, u, du) + source(x, u),
    exercise: exercise && { payoff: held(exercise.payoff) },
    events: undefined,
  };
  return {
    boxes: [
      {
        problem: stationary,
        moves,
        sides: sides.map((pair) => pair.map((side) => ({ ...side, value: held(side.value) }))),
      },
    ],
    equationsOf: ([own]) => [{ ...own, T: Infinity }],
    slack: ENDLESS.slack,
  };
}

/** Each gives what equation k of two gets: a term of f, or a right to switch. */
const COUPLINGS = {
  regimes: (size, k) => ({ term: (u, other) => (2 + 3 * k) * size * (other - u) }),
  competition: (size) => ({ term: (u, other) => -size * u * other }),
  predation: (size, k) => ({ term: (u, other) => (k ? 1 : -1) * size * u * (other - 0.5) }),
  switching: (size) => ({ cost: 0.15 * size }),
  datedSwitching: (size) => ({ cost: 0.1 * size, count: 4 }),
};

function coupled(draws, first, names, another) {
  const { problem: second, moves } = another();
  const { x0, T } = first.problem;
  const name = draws.oneOf(Object.keys(COUPLINGS));
  const size = draws.between(0.3, 1);
  const undated = { ...second, x0, T, events: undefined, exercise: undefined };
  const boxes = [first, { problem: undated, sides: first.sides, moves }].map(({ problem, ...box }, k) => {
    const { term = () => 0, cost, count } = COUPLINGS[name](size, k);
    const { f } = problem;
    const exercise = cost
      ? { dates: count && evenDates(count, T), payoff: (t, x, all) => all[1 - k] - cost }
      : problem.exercise;
    const withTerm = (t, x, u, du, d2u, all) => f(t, x, u, du, d2u) + term(u, all[1 - k]);
    return { ...box, addedVariance: f.length > 4 ? 0.2 : 0, problem: { ...problem, exercise, f: withTerm } };
  });
  names.push(name);
  return { boxes, equationsOf: same };
}

export const VARIANTS = {
  plain: (draws, box) => ({ boxes: [box], equationsOf: same }),
  robin,
  moving,
  endless,
  coupled,
};
