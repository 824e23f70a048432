import { Meter } from '../../src/core/calling/meter.js';
import { checkPoints, checkProblem } from '../../src/core/input/problem.js';
import { Layout } from '../../src/core/model/layout.js';
import { Random } from '../../src/core/sampling/random.js';
import { datesOf } from '../../src/learning/conditions/index.js';
import { SliceLayout } from '../../src/learning/expansion/form.js';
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

/** The same for an expansion over times from 0 to 2, with a ridge of each kind. The first turns, and ends short of most points. */
export function randomExpansion(d, { logarithmic = false, seed = 1 } = {}) {
  const { frame, spread } = randomFit(d);
  const all = frame.centre.map((_, i) => i);
  const ridges = [
    { coordinates: all, weights: all.map((i) => Math.cos(i)), from: 2, to: 8 },
    ...all.map((i) => ({ coordinates: [i], weights: [1], from: -3, to: 3 })),
    { coordinates: [0, d - 1], weights: [1, -1], from: -4, to: 4 },
  ];
  const basis = { logarithmic, origin: frame.centre, unit: frame.scale, ridges, cells: 5, turning: 1 };
  const layout = new SliceLayout(basis);
  const random = new Random().seed(seed);
  const slices = [0, 0.5, 0.9, 1.5, 2].map((t) => {
    const normals = new Float64Array(layout.size);
    random.normals(normals, normals.length);
    return layout.store(t, normals, 13);
  });
  return { smooth: false, proportional: false, frame, spread, basis, slices, breadth: 1 };
}
