import { Meter } from '../../src/core/calling/meter.js';
import { checkPoints, checkProblem } from '../../src/core/input/problem.js';
import { checkOptions } from '../../src/core/input/settings.js';
import { Layout } from '../../src/core/model/layout.js';
import { Random } from '../../src/core/sampling/random.js';
import { contextOf } from '../../src/estimators/multilevel/control/learned/linearised.js';
import { multilevel } from '../../src/estimators/multilevel/index.js';
import { demandsOf } from '../../src/estimators/multilevel/planning/demands.js';
import { asSampled } from '../../src/estimators/multilevel/sampling/draws.js';
import { datesOf } from '../../src/paths/conditions/index.js';
import { formOf } from '../../src/fits/index.js';
import { SliceLayout } from '../../src/fits/expansion/form.js';
import { Architecture } from '../../src/fits/network/form.js';
import { gridTrainer } from '../../src/fits/grid/trainer.js';
import { architectureOf } from '../../src/fits/deep/form.js';
import { storedQuadratics } from '../../src/fits/deep/soft-minimum.js';
import { weightCountOf } from '../../src/numerics/neural/perceptron.js';
import { pack } from '../../src/numerics/packing.js';

export function contextFor(problem, reads) {
  const model = checkProblem(problem);
  return {
    model,
    starts: checkPoints(model),
    horizon: model.T - model.t0,
    layout: new Layout(model.d, reads),
    dates: datesOf(model),
    worthless: -Infinity,
    meter: new Meter(),
    formOf,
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
    return { t, ...layout.store(normals, 13) };
  });
  return { smooth: false, proportional: false, frame, spread, basis, slices, breadth: 1 };
}

/** The same for a deep network over times from 0 to 2, beside the soft minimum of two routes. */
export function randomDeepFit(d, { seed = 1 } = {}) {
  const { frame, spread } = randomFit(d);
  const random = new Random().seed(seed);
  const normals = (length, size) => {
    const drawn = new Float64Array(length);
    random.normals(drawn, length);
    return drawn.map((normal) => size * normal);
  };
  const quadratic = () => ({
    level: normals(1, 0.3)[0],
    slopes: normals(d, 0.5),
    hessian: normals(d * d, 0.5),
  });
  const times = [0, 0.5, 0.9, 1.5, 2];
  const form = {
    smooth: false,
    proportional: false,
    frame,
    spread,
    coordinates: { logarithmic: false, origin: frame.centre, unit: frame.scale },
    spans: { T: 2, horizon: 2, period: 2 },
    quadratics: storedQuadratics(
      times,
      0.8,
      times.map(() => ({ centre: normals(d, 0.1), routes: [quadratic(), quadratic()] })),
    ),
    weights: { width: 16, unit: 1.3, levels: [0.2] },
  };
  const packed = pack(normals(weightCountOf(architectureOf(form)), 0.3));
  return { ...form, weights: { ...form.weights, packed } };
}

/** A problem as the trainers see it after a real look, and ũ = 0, whose defect correction is all of a linear u. */
export function unfitted(problem) {
  const checked = checkProblem(problem);
  const job = { starts: checkPoints(checked), settings: checkOptions({ seed: 1 }).settings };
  const meter = new Meter();
  const inspection = multilevel.prepare(checked, job, [], meter);
  const { model, starts } = asSampled(checked, job.starts, inspection.process);
  const context = contextOf(model, starts, inspection, meter);
  const fit = randomFit(model.d, { size: 0, smooth: false });
  const zero = { ...fit, frame: { ...fit.frame, payoff: [0, 1] } };
  return { context, fit: model.endless ? { ...zero, pathHorizon: context.horizon } : zero };
}

/** The grid of this stage, as its trainer would offer it, and the problem as the trainers see it. */
export function gridFor(problem, stages) {
  const checked = checkProblem(problem);
  const job = { starts: checkPoints(checked), settings: checkOptions({ seed: 1 }).settings };
  const meter = new Meter();
  const inspection = multilevel.prepare(checked, job, [], meter);
  const run = multilevel.sampler(checked, job, inspection, meter);
  const train = (kind, task, stream) => run({ training: { kind, task }, stream }).trained;
  const { setup } = train('network', { kind: 'start', rough: false, steps: 16 }, 0);
  const demands = { ...demandsOf(job, inspection), pull: [] };
  const refining = gridTrainer.open(demands, { ...setup, steps: 16 });
  let learned;
  for (let stream = 1; stream <= stages; stream++) {
    const results = gridTrainer.tasks(refining).map((task) => train('grid', task, stream));
    learned = gridTrainer.accept(refining, results, demands);
  }
  const { model, starts } = asSampled(checked, job.starts, inspection.process);
  return { fit: refining.fit, learned, context: contextOf(model, starts, inspection, meter) };
}
