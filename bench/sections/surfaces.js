// Surfaces against the true u on random points: their accuracy in a fixed time, and how true their own bound is.
import * as library from 'nested-pde';
import * as problems from 'nested-pde/problems';
import { pointsOf, rmsError, surfaceCases } from '../../test/support/cases/surface.js';
import { chosen, format, inFreshProcess, median, rootMeanSquare, seedsUpTo, table, timed } from '../tools.js';

const CASES = surfaceCases(library, problems);
/** Fewer where each true value takes a solve of its own. */
const POINTS = { regulator3: 2000, regulator10: 600, wells1: 400, others: 10_000 };
const GRADIENT = { points: 24, step: 1e-3 };
const TIMED_CALLS = 200_000;
const SECONDS = { long: 30, short: 2 };

const fit = ({ problem, region }, maxSeconds, seed) =>
  library.solveSurface(problem, { region, tolerance: 1e-15, maxSeconds, seed });

const pointsFor = (name) => pointsOf(CASES[name], POINTS[name] ?? POINTS.others, Math.random);

export function accuracyOf(name) {
  const { truth } = CASES[name];
  const surface = fit(CASES[name], SECONDS.long, 1);
  const points = pointsFor(name);
  const size = rootMeanSquare(points.map(({ u }) => u));
  const slopes = pointsOf(CASES[name], GRADIENT.points, Math.random).flatMap(({ t, x }) =>
    surface.gradient(t, x).map((fitted, i) => {
      const [up, down] = [1, -1].map((sign) => truth(t, x.with(i, x[i] + sign * GRADIENT.step)));
      return { fitted, exact: (up - down) / (2 * GRADIENT.step) };
    }),
  );
  const { seconds } = timed(() => {
    for (let n = 0; n < TIMED_CALLS; n++) {
      const { t, x } = points[n % points.length];
      surface.value(t, x);
      surface.gradient(t, x);
    }
  });
  return [
    rmsError(surface, points) / size,
    surface.error / size,
    rootMeanSquare(slopes.map(({ fitted, exact }) => fitted - exact)) /
      rootMeanSquare(slopes.map(({ exact }) => exact)),
    (1e6 * seconds) / TIMED_CALLS,
    JSON.stringify(surface).length / 1000,
  ];
}

export function boundsOf(name, seeds) {
  const points = pointsFor(name);
  const size = rootMeanSquare(points.map(({ u }) => u));
  return seedsUpTo(seeds).map((seed) => {
    const surface = fit(CASES[name], SECONDS.short, seed);
    const error = rmsError(surface, points);
    return { error: error / size, ratio: Math.min(surface.error / error, Number.MAX_VALUE) };
  });
}

export function surfaces({ seeds, only }) {
  const row = table(`Surfaces after ${SECONDS.long} s, relative to the RMS of u or of Du`, [
    'problem',
    'true RMS error',
    'its bound',
    'error of the gradient',
    'value and gradient, µs',
    'JSON, kB',
  ]);
  for (const name of chosen(['regulator10', 'wells1'], only))
    row(name, ...inFreshProcess(import.meta.url, 'accuracyOf', name));

  const boundRow = table(`Their bounds after ${SECONDS.short} s, over ${seeds} seeds`, [
    'problem',
    'median relative error',
    'held',
    'least bound / error',
    'median bound / error',
  ]);
  const all = chosen(Object.keys(CASES), only).flatMap((name) => {
    const runs = inFreshProcess(import.meta.url, 'boundsOf', name, seeds);
    const ratios = runs.map(({ ratio }) => ratio);
    boundRow(
      name,
      median(runs.map(({ error }) => error)),
      ratios.filter((ratio) => ratio >= 1).length,
      Math.min(...ratios),
      median(ratios),
    );
    return ratios;
  });
  const held = all.filter((ratio) => ratio >= 1).length / all.length;
  console.log(
    `\nHeld in ${format(100 * held)}% of all runs, at a median of ${format(median(all))} times the error.`,
  );
}
