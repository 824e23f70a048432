// A seeded generator of problems in one and two dimensions, each with its truth from a grid.
import * as library from 'nested-pde';
import { VARIANTS } from './variants.js';
import { gridTruth, read } from './grid.js';
import {
  drawsFrom,
  DRIFTS,
  DRIVERS,
  evenDates,
  EVENTS,
  EXERCISES,
  GAINS,
  JUMPS,
  NOISES,
  PROFILES,
  RATES,
  READINGS,
  WALLS,
} from './parts.js';

/** An open side of the grid is this far from 0, on one axis and on two. */
const REACH = [6, 3.6];

/** A variant has draws of its own, so that a number is the same problem under each. */
const VARIANT_STREAM = 1e6;

/** A problem on a box, as the grid takes it. Its walls are in `sides`. */
function onBox(draws, d, names, leaps) {
  const pick = (parts, ...rest) => {
    const name = draws.oneOf(Object.keys(parts));
    names.push(name);
    return parts[name](...rest);
  };
  const data = () =>
    d === 1 ? READINGS.first(pick(PROFILES, draws)) : pick(READINGS, pick(PROFILES, draws));
  const T = draws.oneOf(d === 1 ? [0.25, 0.5, 1, 1, 2] : [0.25, 0.5, 1]);
  const problem = {
    x0: Array.from({ length: d }, () => draws.place(-0.2, 0.2)),
    T,
    mu: pick(DRIFTS, draws, d),
    sigma: pick(NOISES, draws, d),
    f: pick(DRIVERS, draws.between(0.3, 1)),
    g: data(),
  };
  const walled = draws.oneOf([false, true]);
  const sides = problem.x0.map(() =>
    [-1, 1].map((side) =>
      walled && draws.oneOf([true, true, false])
        ? { at: side * draws.place(0.4, 1.2), ...pick(WALLS, draws, problem.g) }
        : { at: side * REACH[d - 1] },
    ),
  );
  if (draws.oneOf([true, false, false])) {
    const [payoff, decay] = [draws.oneOf([true, false]) ? problem.g : data(), draws.between(0, 0.3)];
    problem.exercise = {
      dates: pick(EXERCISES, draws, T),
      payoff: (t, x) => Math.exp(-decay * t) * payoff(x),
    };
  }
  let moves;
  if (leaps && draws.oneOf([true, false, false, false])) {
    const law = pick(JUMPS, draws);
    const to = (t, x, random) => x.map((entry, i) => (i === 0 ? entry + law.move(random) : entry));
    problem.jumps = { to, rate: pick(RATES, draws), ...pick(GAINS) };
    moves = law.moves;
  }
  if (leaps && draws.oneOf([true, false, false, false]))
    problem.events = { dates: evenDates(draws.oneOf([2, 4]), T), ...pick(EVENTS, draws) };
  return { problem, sides, moves };
}

const wallsOf = (sides, placeOf) =>
  sides.flatMap((pair, axis) =>
    pair.flatMap(({ at, ...condition }, upper) =>
      condition.value || condition.flux ? [{ ...placeOf(at, axis, upper), ...condition }] : [],
    ),
  );

const boxed = ({ problem, sides }) => ({
  ...problem,
  boundary: wallsOf(sides, (at, axis, upper) => ({
    [upper ? 'upper' : 'lower']: problem.x0.map((_, i) => (i === axis ? at : upper ? Infinity : -Infinity)),
  })),
});

/** A problem of one coordinate, laid along a slanted direction of the plane. Its walls are then shapes. */
function slanted({ problem, sides }, angle) {
  const [c, s] = [Math.cos(angle), Math.sin(angle)];
  const along = (x) => [c * x[0] + s * x[1]];
  const turned = (fn) => fn && ((t, x, ...rest) => fn(t, along(x), ...rest));
  const readAlong = (coefficient, t, x) => read(coefficient, t, along(x));
  const { x0, T, mu, sigma, f, g, exercise } = problem;
  const bend = (d2u) => [c * c * d2u[0] + 2 * c * s * d2u[1] + s * s * d2u[3]];
  return {
    x0: [c * x0[0], s * x0[0]],
    T,
    mu: (t, x) => [c * readAlong(mu, t, x), s * readAlong(mu, t, x)],
    sigma: (t, x) => readAlong(sigma, t, x),
    f: (t, x, u, du, d2u) => f(t, along(x), u, f.length > 3 && along(du), f.length > 4 && bend(d2u)),
    g: (x) => g(along(x)),
    exercise: exercise && { dates: exercise.dates, payoff: turned(exercise.payoff) },
    boundary: wallsOf(sides, (at, axis, upper) => ({
      distance: (x) => (upper ? -1 : 1) * (along(x)[0] - at),
    })).map(({ distance, value, flux }) => ({ distance, value: turned(value), flux: turned(flux) })),
  };
}

function joined(equations) {
  const [{ x0, T }] = equations;
  return equations.length > 1 ? library.system({ x0, T, equations })[0] : equations[0];
}

/**
 * The problem of this number. `form` lists its parts, and `slack` is how far the truth may be off. A `variant` may be named.
 * `reshape` changes the problem and its truth, and `restate` writes each equation in another way that has the same value.
 */
export function generatedCase(number, { variant, reshape = (box) => box, restate = (own) => own } = {}) {
  const draws = drawsFrom(number);
  const kind = draws.oneOf(['line', 'line', 'line', 'plane', 'plane', 'slanted']);
  const names = [kind];
  const box = reshape(onBox(draws, kind === 'plane' ? 2 : 1, names, kind !== 'slanted'));
  const further = drawsFrom(number + VARIANT_STREAM);
  const drawn = further.oneOf(['plain', 'plain', ...Object.keys(VARIANTS)]);
  const name = kind === 'slanted' ? 'plain' : (variant ?? drawn);
  names.push(name);
  const another = () => onBox(further, box.sides.length, names, true);
  const { boxes, equationsOf, slack = 0 } = VARIANTS[name](further, box, names, another);
  const equations =
    kind === 'slanted' ? [slanted(box, draws.between(0.3, 1.2))] : equationsOf(boxes.map(boxed));
  let truth;
  const known = () =>
    (truth ??= gridTruth(
      ...boxes.map((own) => ({ addedVariance: own.problem.f.length > 4 ? 0.2 : 0, ...own })),
    ));
  return {
    form: names.join(' '),
    problem: joined(equations.map(restate)),
    tolerance: 2e-3,
    seconds: 5,
    truth: () => known().value,
    coarseTruth: () => known().coarse,
    get slack() {
      return known().slack + slack;
    },
  };
}

const scaled = (value, factor) =>
  typeof value === 'number' ? factor * value : value.map((entry) => scaled(entry, factor));
const pushed = (value, drift) =>
  typeof value === 'number' ? [value + drift, value] : [value[0] + drift, value[1]];

/** A box with its noise and its data multiplied, and a drift added. */
const withParameters =
  ({ noise, drift, data }) =>
  ({ problem, ...box }) => {
    const { mu, sigma, g, exercise, x0 } = problem;
    return {
      ...box,
      problem: {
        ...problem,
        mu: (t, x) =>
          x0.length > 1 ? pushed(read(mu, t, x), drift, 2) : pushed(read(mu, t, x), drift, 1)[0],
        sigma: typeof sigma === 'function' ? (t, x) => scaled(sigma(t, x), noise) : scaled(sigma, noise),
        g: (x) => data * g(x),
        exercise: exercise && { ...exercise, payoff: (t, x) => data * exercise.payoff(t, x) },
      },
    };
  };

/** The same problem as a function of three parameters. `slacks` says how far each true derivative may be off. */
export function generatedFamily(number) {
  const parameters = { noise: 1, drift: 0, data: 1 };
  const caseOf = (values) => generatedCase(number, { reshape: withParameters(values) });
  const slopeIn = (name, step) => {
    const [up, down] = [step, -step].map((move) =>
      caseOf({ ...parameters, [name]: parameters[name] + move }),
    );
    const [fine, coarse] = ['truth', 'coarseTruth'].map((grid) => (up[grid]() - down[grid]()) / (2 * step));
    return { value: fine, slack: (Math.abs(fine - coarse) || 0) + step * step * Math.abs(fine) };
  };
  let known;
  const each = (key) => {
    known ??= Object.keys(parameters).map((name) => [name, slopeIn(name, 0.02)]);
    return Object.fromEntries(known.map(([name, slope]) => [name, slope[key]]));
  };
  return {
    form: caseOf(parameters).form,
    problemOf: (values) => caseOf(values).problem,
    parameters,
    truths: () => each('value'),
    slacks: () => each('slack'),
    target: 0.05,
    seconds: 10,
  };
}
