// Problems whose solution is known everywhere, each with a region and a way to draw the points that its error is over.
import { constrainedCases } from './constrained.js';
import { blackScholes, gaussianMean, gridSolution, normalCdf } from '../truth.js';
import { dot } from '../vectors.js';

/** Reads a table of u at even times and places, by straight lines between them. */
function tabulated(equation, cells, slices) {
  let table;
  const { from, to, T } = equation;
  return (t, [x]) => {
    if (!table) gridSolution({ ...equation, slices: (table = { count: slices, values: [] }) }, cells);
    const [n, k] = [((T - t) / T) * slices, ((x - from) / (to - from)) * cells];
    const [n0, k0] = [Math.min(Math.floor(n), slices - 1), Math.min(Math.floor(k), cells - 1)];
    const inSpace = (u) => u[k0] + (k - k0) * (u[k0 + 1] - u[k0]);
    const [early, late] = [n0, n0 + 1].map((slice) => inSpace(table.values[slice]));
    // On a date u jumps, and the table has the value just before.
    const endsOnDate = equation.dates?.some((date) => Math.round(((T - date) / T) * slices) === n0 + 1);
    return endsOnDate ? early : early + (n - n0) * (late - early);
  };
}

export function surfaceCases(library, { doubleWells, regulator }) {
  const { geometricBrownian } = library;
  const constrained = constrainedCases(library);
  const cube = { lower: -1, upper: 1 };
  const known = (problem) => ({ problem, region: cube, truth: (t, x) => problem.solution(t, x) });
  const put = (x) => Math.max(1 - Math.exp(x), 0);
  const stopped = (dates) => {
    const inLogs = tabulated(
      {
        x0: 0,
        T: 1,
        from: -0.7,
        to: 1.1,
        left: { value: () => put(-0.7) },
        right: { flux: 0 },
        diffusivity: 0.02,
        g: put,
        payoff: (t, x) => put(x),
        dates,
        rate: (t, x, u, p, q) => 0.02 * q + 0.03 * p - 0.05 * u,
      },
      900,
      3000,
    );
    const { problem } = constrained.americanPut;
    return {
      problem: { ...problem, exercise: { ...problem.exercise, dates } },
      region: { lower: 0.8, upper: 1.3 },
      truth: (t, x) => inLogs(t, [Math.log(x[0])]),
    };
  };
  const ball = constrained.ball.problem;
  return {
    regulator3: known(regulator(3)),
    regulator10: known(regulator(10)),
    wells1: known(doubleWells()),
    call: {
      problem: {
        x0: [100],
        T: 1,
        ...geometricBrownian({ drift: 0.05, volatility: 0.3 }),
        f: (t, x, u) => -0.05 * u,
        g: (x) => Math.max(x[0] - 100, 0),
      },
      region: { lower: 60, upper: 150 },
      truth: (t, x) => blackScholes(x[0], 100, 0.05, 0.3, 1 - t).price,
    },
    kinkedControl: {
      problem: {
        x0: [0, 0, 0],
        T: 1,
        mu: 0,
        sigma: 0.6,
        f: (t, x, u, du) => -0.36 * dot(du, du),
        g: (x) => Math.abs(x[0] + x[1] - x[2]),
      },
      region: cube,
      truth: (t, x) =>
        -Math.log(
          gaussianMean((z) => Math.exp(-2 * Math.abs(x[0] + x[1] - x[2] + 0.6 * Math.sqrt(3 - 3 * t) * z))),
        ) / 2,
    },
    survival: {
      problem: { x0: [0.5], T: 1, mu: 0, sigma: 1, f: () => 0, g: () => 1, boundary: { lower: 0, value: 0 } },
      region: { lower: 0, upper: 2 },
      truth: (t, x) => 2 * normalCdf(x[0] / Math.sqrt(1 - t)) - 1,
    },
    ball: { problem: ball, region: cube, truth: ball.boundary.value, isInside: (x) => dot(x, x) < 1 },
    americanPut: stopped(),
    bermudanPut: stopped([0.25, 0.5, 0.75]),
  };
}

/** Uniform points of a case's times and region, each with u there. `uniform` gives numbers between 0 and 1. */
export function pointsOf({ problem, region: { lower, upper }, truth, isInside }, count, uniform) {
  return Array.from({ length: count }, (_, n) => {
    let x;
    do x = Array.from(problem.x0, () => lower + (upper - lower) * uniform());
    while (isInside?.(x) === false);
    // They crowd towards T, where rough data leave a thin layer of large errors.
    const root = (n + uniform()) / count;
    const t = problem.T * (1 - root * root);
    return { t, x, u: truth(t, x), weight: 2 * root };
  });
}

export const rmsError = (surface, points) =>
  Math.sqrt(
    points.reduce((total, { t, x, u, weight = 1 }) => total + weight * (surface.value(t, x) - u) ** 2, 0) /
      points.length,
  );
