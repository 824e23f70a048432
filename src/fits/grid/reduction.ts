import { clear, dot, normOf } from '../../core/arrays.js';
import { covarianceAlong, type Clock, type Coefficient } from '../../core/model/functions.js';
import { Layout, readsOf } from '../../core/model/layout.js';
import { mapFunctions } from '../../core/model/mapping.js';
import type { CalledProblem, Model, Start } from '../../core/model/model.js';
import type { Fit } from '../../paths/approximation/approximation.js';
import { mapContexts, type Context } from '../../paths/approximation/context.js';

// A system in the coordinates of a subspace, as a grid meets it.

const along = (directions: number[][], x: ArrayLike<number>): number[] =>
  directions.map((direction) => dot(direction, x));

function modelAlong(model: Model, layout: Layout, directions: number[][]): Model {
  const { d, x0, problem } = model;
  const rank = directions.length;
  const start = along(directions, x0);
  const [x, du, d2u] = [d, layout.gradient.length > 0 ? d : 0, layout.rows.length > 0 ? d * d : 0].map(
    (length) => new Float64Array(length),
  );
  const placeOf = (z: ArrayLike<number>): Float64Array => {
    x.set(x0);
    for (let a = 0; a < rank; a++) for (let i = 0; i < d; i++) x[i] += (z[a] - start[a]) * directions[a][i];
    return x;
  };
  const placed = mapFunctions(model, () => ({ x: (_clock, z) => placeOf(z) }));
  const { mu, sigma } = placed;
  const f: CalledProblem['f'] = (t, z, u, slope, curvature, all) => {
    clear(du);
    clear(d2u);
    for (let a = 0; a < rank; a++) {
      for (let i = 0; i < du.length; i++) du[i] += slope[a] * directions[a][i];
      for (let b = 0; b < rank; b++)
        for (let k = 0; k < d2u.length; k++)
          d2u[k] += curvature[a * rank + b] * directions[a][Math.floor(k / d)] * directions[b][k % d];
    }
    return problem.f(t, placeOf(z), u, du, d2u, all);
  };
  const reduced = (whole: Coefficient, columns: number, read: () => number[]): Coefficient => {
    const values = new Float64Array(rank * Math.max(1, columns));
    const update = (clock: Clock, z: Float64Array): void => (whole.update(clock, z), values.set(read()));
    update({ t: model.t0 }, Float64Array.from(start));
    return { values, columns, constant: whole.constant, update: whole.constant ? () => undefined : update };
  };
  const choleskyFactor = (): number[] => {
    const [first, second] = directions;
    const root = Math.sqrt(covarianceAlong(sigma, first, first));
    if (!second) return [root];
    const shared = root > 0 ? covarianceAlong(sigma, first, second) / root : 0;
    return [
      root,
      0,
      shared,
      Math.sqrt(Math.max(0, covarianceAlong(sigma, second, second) - shared * shared)),
    ];
  };
  return {
    ...placed,
    d: rank,
    x0: Float64Array.from(start),
    problem: { x0: start, T: problem.T, mu: 0, sigma: 0, f, g: (z) => problem.g(placeOf(z)) },
    mu: reduced(mu, 0, () => along(directions, mu.values)),
    sigma: reduced(sigma, rank > 1 ? rank : 0, choleskyFactor),
    hint: {},
    shared: new Map(),
  };
}

/** The same system in the coordinates along some directions. */
export function contextAlong(context: Context, directions: number[][]): Context {
  const { drawStart } = context;
  const startAlong = ({ t, x }: Start): Start => ({ t, x: along(directions, x) });
  const reduced = mapContexts(context, ({ model, layout, starts, ...rest }) => ({
    ...rest,
    model: modelAlong(model, layout, directions),
    layout: new Layout(directions.length, {
      ...readsOf(layout.gradient.length > 0, layout.rows.length > 0),
      values: Array.from(layout.values),
    }),
    starts: starts.map(startAlong),
    drawStart: drawStart && (() => startAlong(drawStart())),
  }));
  return { ...reduced, model: { ...reduced.model, equations: reduced.equations!.map(({ model }) => model) } };
}

/** Where a fit lives in those coordinates. Its own are taken to move independently. */
export function outlineAlong(
  { frame: { centre, scale, size } }: Fit,
  directions: number[][],
): Pick<Fit, 'proportional' | 'frame' | 'spread'> {
  const spread = directions.map((direction) => normOf(direction.map((entry, i) => entry * scale[i])));
  return { proportional: false, spread, frame: { centre: along(directions, centre), scale: spread, size } };
}
