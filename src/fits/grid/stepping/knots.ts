import { clamp, listOf, sum } from '../../../core/arrays.js';
import { contextsOf, type Context } from '../../../paths/approximation/context.js';
import { cellOf } from '../axis.js';
import { coefficientsOf, gridsOf, type GridFit } from '../form.js';
import type { Cover } from './cover.js';
import { Mesh } from './mesh.js';

// A spline's error in the gradient is h²u‴, so the noise of the correction is least if the knots' density is the fifth root of
// the paths' density times u‴².

/** The shares of the knots that go by that, by the paths' density alone, and evenly. Where characteristics cross, the last is larger. */
const SHARES = { curvatures: 0.55, paths: 0.3, even: 0.15, evenWithCrossings: 0.6 };
/** Neighbouring cells differ by at most `total` over their number, which keeps the differences of second order. */
const GRADING = { total: 16, most: 0.35 };
/** Passes of averaging over the last grid's cells. */
const SMOOTHINGS = 3;
/** Even points at which the density is set, besides the last grid's knots. */
const EVEN_POINTS = 200;
/** The paths' density counts as at least this, since weights and rare events can make their tails matter. */
const LEAST_DENSITY = 1e-7;

/** For each cell of an axis, u‴² summed over time and, by the paths' density, over the other axis. */
function squaredThirdDerivativesOf(
  { model }: Context,
  fit: GridFit,
  mesh: Mesh,
  covers: Cover[],
  i: number,
): number[] {
  const coefficients = coefficientsOf(fit);
  const { knots } = mesh.splines.axes[i];
  const { curvatures, stride } = mesh.differences[i];
  const other = mesh.splines.axes.at(1 - i);
  const isInside = mesh.points.map((x, p) => !mesh.isBeyondEnds(p) && model.domain?.contains(x) !== false);
  const totals = listOf(knots.length - 1, () => 0);
  for (let p = 0; p < mesh.count; p++) {
    if (!isInside[p] || !isInside[p + stride]) continue;
    const node = mesh.indexOf(p, i);
    const weight =
      model.d > 1
        ? other!.widthAt(mesh.indexOf(p, 1 - i)) * covers[1 - i].densityAt(mesh.points[p][1 - i])
        : 1;
    for (let slice = 1; slice < fit.times.length; slice++) {
      let change = 0;
      for (let m = 0, at = slice * mesh.count + p - stride; m < 3; m++, at += stride)
        change +=
          curvatures[3 * (node + 1) + m] * coefficients[at + stride] -
          curvatures[3 * node + m] * coefficients[at];
      totals[node - 1] +=
        weight * (fit.times[slice - 1] - fit.times[slice]) * (change / (knots[node] - knots[node - 1])) ** 2;
    }
  }
  return totals;
}

/** The density of knots that those of all equations ask for. */
function refinementDensityOf(context: Context, fit: GridFit, covers: Cover[], i: number): number[] {
  const mesh = new Mesh(fit.knots, covers);
  const knots = fit.knots[i];
  const each = gridsOf(fit).map((own, k) =>
    squaredThirdDerivativesOf(contextsOf(context)[k], own, mesh, covers, i),
  );
  let totals = each[0].map(
    (_, k) =>
      (sum(each.map((own) => own[k])) *
        Math.max(LEAST_DENSITY, covers[i].densityAt((knots[k] + knots[k + 1]) / 2))) **
      0.2,
  );
  for (let n = 0; n < SMOOTHINGS; n++)
    totals = totals.map((total, k) => (2 * total + (totals[k - 1] ?? total) + (totals[k + 1] ?? total)) / 4);
  return totals;
}

/** A function that is linear between the middles of cells, and 0 beyond them. */
function throughCells(knots: number[], values: number[]): (x: number) => number {
  const middles = values.map((_, k) => (knots[k] + knots[k + 1]) / 2);
  return (x) => {
    if (x < knots[0] || x > knots[values.length]) return 0;
    const k = cellOf(middles, x);
    const part = clamp((x - middles[k]) / (middles[k + 1] - middles[k]), 0, 1);
    return values[k] + part * (values[k + 1] - values[k]);
  };
}

/** How many cells fit up to each place, if their width is linear between the places. */
function cellsUpTo(places: number[], widths: number[]): number[] {
  let total = 0;
  return places.map((x, k) => {
    if (k === 0) return 0;
    const growth = widths[k] / widths[k - 1] - 1;
    return (total +=
      ((x - places[k - 1]) / widths[k - 1]) * (growth === 0 ? 1 : Math.log1p(growth) / growth));
  });
}

/** Knots whose density is about that given at some places. */
function spreadKnots(places: number[], densities: number[], cells: number): number[] {
  const grading = Math.min(GRADING.total / cells, GRADING.most);
  let widths = densities.map((density) => 1 / density);
  for (let pass = 0; pass < 3; pass++) {
    const scale = cellsUpTo(places, widths).at(-1)! / cells;
    widths = widths.map((width) => scale * width);
    for (let k = 1; k < places.length; k++)
      widths[k] = Math.min(widths[k], widths[k - 1] + grading * (places[k] - places[k - 1]));
    for (let k = places.length - 2; k >= 0; k--)
      widths[k] = Math.min(widths[k], widths[k + 1] + grading * (places[k + 1] - places[k]));
  }
  const counts = cellsUpTo(places, widths);
  return listOf(cells + 1, (n) => {
    if (n === cells) return places.at(-1)!;
    const count = (n / cells) * counts.at(-1)!;
    const k = cellOf(counts, count);
    const slope = (widths[k + 1] - widths[k]) / (places[k + 1] - places[k]);
    const within = count - counts[k];
    return places[k] + widths[k] * (slope === 0 ? within : Math.expm1(slope * within) / slope);
  });
}

/** The knots of each axis: dense where the paths go, and where the `last` grid has a large third derivative. */
export function placeKnots(
  context: Context,
  covers: Cover[],
  last: GridFit | null,
  cells: number,
  hasCrossings: boolean,
): number[][] {
  return covers.map((cover, i) => {
    const { from, to } = cover;
    const inner = [
      ...listOf(EVEN_POINTS, (n) => from + ((to - from) * n) / EVEN_POINTS),
      ...listOf(EVEN_POINTS, (n) => cover.at(12 * (n / EVEN_POINTS - 0.5))),
      ...(last?.knots[i] ?? []),
    ].filter((x) => x > from && x < to);
    const places = [...new Set([from, to, ...inner])].sort((a, b) => a - b);
    const parts: [share: number, density: (x: number) => number][] = [
      [hasCrossings ? SHARES.evenWithCrossings : SHARES.even, (x) => cover.evenAt(Math.max(x, cover.at(-6)))],
      [SHARES.paths, (x) => cover.densityAt(x) ** 0.2 * cover.evenAt(Math.max(x, cover.at(-6)))],
    ];
    if (last)
      parts.push([
        SHARES.curvatures,
        throughCells(last.knots[i], refinementDensityOf(context, last, covers, i)),
      ]);
    const densities = places.map(() => 0);
    for (const [share, density] of parts) {
      const values = places.map(density);
      const total = sum(values.map((value, k) => value * ((places[k + 1] ?? to) - (places[k - 1] ?? from))));
      if (total > 0 && total < Infinity)
        values.forEach((value, k) => (densities[k] += (share * value) / total));
    }
    return spreadKnots(places, densities, cells);
  });
}
