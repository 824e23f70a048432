import { Meter } from '../../src/core/calling/meter.js';
import { checkPoints, checkProblem } from '../../src/core/input/problem.js';
import { Layout } from '../../src/core/model/layout.js';
import { Random } from '../../src/core/sampling/random.js';
import { datesOf } from '../../src/learning/conditions/index.js';
import { Architecture } from '../../src/learning/network/form.js';

export function subjectFor(problem, reads) {
  const model = checkProblem(problem);
  return {
    model,
    starts: checkPoints(model),
    horizon: model.T - model.t0,
    layout: new Layout(model.d, reads),
    dates: datesOf(model),
    worthless: -Infinity,
    meter: new Meter(),
  };
}

/** A fit that nothing has trained: its parameters are normals of the given size. */
export function randomFit(
  d,
  { size = 0.3, seed = 1, directions = null, logarithmic = false, pieces = null, centre, ...changes } = {},
) {
  const list = (entry) => Array.from({ length: d }, (_, i) => entry(i));
  const form = {
    smooth: true,
    proportional: false,
    frame: {
      centre: centre ?? list((i) => 0.1 * i),
      scale: list((i) => 0.8 + 0.2 * i),
      directions,
      radius: [2, 1.5],
      payoff: [0.2, 0.7],
      size: 1.3,
      bend: 3,
      radial: d > 1,
      logarithmic,
      pieces,
    },
    spread: list(() => 1),
    warped: [],
    axes: [-1, 0, -2, -1, -1],
    ...changes,
  };
  const normals = new Float64Array(new Architecture(form).count);
  new Random().seed(seed).normals(normals, normals.length);
  return { ...form, parameters: Array.from(normals, (normal) => size * normal) };
}
