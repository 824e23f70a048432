import { clear, dot } from '../../core/arrays.js';
import { UNSET } from '../../core/doubles.js';
import { Jet } from '../../core/model/jet.js';
import { Layout, readsOf } from '../../core/model/layout.js';
import type { Approximation } from '../../paths/approximation/approximation.js';
import { EvaluationPoint } from '../../paths/approximation/evaluation-point.js';
import type { Context } from '../../paths/approximation/context.js';
import { MOST_AXES, type GridFit } from './form.js';
import { Grid, gridLayout } from './grid.js';

/** Evaluates a grid whose axes are directions among more coordinates. */
export class SlantedGrid implements Approximation {
  readonly wide: Layout;
  readonly jet: Jet;
  readonly base = null;
  readonly extras = 0;
  rate = UNSET;
  private readonly grid: Grid;
  private readonly point: EvaluationPoint;
  private readonly directions: Float64Array[];

  constructor(
    context: Context,
    readonly fit: GridFit,
    layout: Layout,
  ) {
    this.directions = fit.directions!.map((direction) => Float64Array.from(direction));
    this.wide = gridLayout(context, layout);
    this.jet = new Jet(this.wide);
    this.grid = new Grid(context, fit, new Layout(this.directions.length, readsOf(true, true)));
    this.point = new EvaluationPoint(this.grid.wide);
  }

  get layers(): number[][] {
    return this.fit.layers;
  }

  load(): void {}

  evaluate({ t, until, x }: EvaluationPoint): void {
    const { grid, point, directions, jet } = this;
    const { rows, columns } = this.wide;
    const { gradient, hessian } = grid.jet;
    point.t = t;
    point.until = until;
    for (let a = 0; a < directions.length; a++) point.x[a] = dot(directions[a], x);
    grid.evaluate(point);
    clear(jet.entries);
    jet.value = grid.jet.value;
    this.rate = grid.rate;
    for (let a = 0; a < directions.length; a++) {
      const first = directions[a];
      for (let i = 0; i < x.length; i++) jet.gradient[i] += gradient[a] * first[i];
      for (let b = 0; b < directions.length; b++) {
        const second = directions[b];
        const curvature = hessian[a === b ? a : MOST_AXES];
        for (let k = 0; k < rows.length; k++)
          jet.hessian[k] += curvature * first[rows[k]] * second[columns[k]];
      }
    }
  }
}
