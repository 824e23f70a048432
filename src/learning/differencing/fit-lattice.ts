import { listOf, sum } from '../../core/arrays.js';
import type { Random } from '../../core/sampling/random.js';
import type { Subject } from '../approximation/subject.js';
import { callCost, shapeOf } from '../equation/cost.js';
import { packCoefficients, type LatticeFit } from '../lattice/form.js';
import { Comparison } from './comparison.js';
import { coversOf, type Groundwork } from './cover.js';
import { Descent } from './descent.js';
import { placeKnots } from './knots.js';
import { Mesh } from './mesh.js';

/** The time since T or a date grows as this power of the steps: steeply after a jump or a kink, where u changes fastest. */
const GRADING_POWER = { smooth: 1.3, rough: 2.5, dated: 2 };
/** A period gets this power of its part of the horizon as its part of the steps, and at least `least` times their root, so that it too is refined. */
const PERIOD_STEPS = { power: 0.75, least: 0.45 };

/** The cells on each axis, and the steps over the whole horizon. */
export interface Resolution {
  cells: number;
  steps: number;
}

/** The times of the slices, as a `LatticeFit` has them. */
export function sliceTimes(
  { model, horizon, dates, starts }: Subject,
  steps: number,
  smooth: boolean,
): number[] {
  const first = starts.reduce((earliest, { t }) => Math.min(earliest, t), Infinity);
  const ends = [first, ...dates.filter((date) => date > first), model.T].reverse();
  return ends.slice(1).flatMap((from, k) => {
    const to = ends[k];
    const part = (to - from) / horizon;
    const count = Math.ceil(
      Math.max(PERIOD_STEPS.least * Math.sqrt(steps), steps * part ** PERIOD_STEPS.power),
    );
    const power = GRADING_POWER[k > 0 || count < steps / 4 ? 'dated' : smooth ? 'smooth' : 'rough'];
    return [
      ...new Set(listOf(count + 1, (n) => (n < count ? to - (to - from) * (n / count) ** power : from))),
    ];
  });
}

/** The work at one node: for a linearisation beyond its calls of f, for a product with the matrix, for a comparison, and for a date. */
const NODE_WORK = { linearise: 100, product: 20, compare: 130, date: 2500 };

/** A lattice that is finer than the `last`. Null if its values overflow. */
export function fitLattice(
  subject: Subject,
  groundwork: Groundwork,
  last: LatticeFit | null,
  { cells, steps }: Resolution,
  pathSteps: number,
  random: Random,
): { fit: LatticeFit | null; work: number } {
  const { blank, rivals } = groundwork;
  const { centre, scale, size } = blank.frame;
  const covers = coversOf(subject, groundwork, last, pathSteps, random);
  const knots = placeKnots(subject, covers, last, cells, rivals.length > 0);
  const times = sliceTimes(subject, steps, blank.smooth);
  const mesh = new Mesh(knots, covers);
  const descent = new Descent(subject, mesh, blank.frame);
  const comparison = last && new Comparison(subject, descent, last);
  const workSoFar = (): number =>
    sum(descent.rules.map(({ work = 0 }) => work)) +
    mesh.count *
      Math.sqrt(subject.model.d) *
      (descent.iterations * (NODE_WORK.linearise + (1 + subject.layout.width) * callCost(shapeOf(subject))) +
        descent.system.products * NODE_WORK.product +
        times.length * NODE_WORK.compare +
        subject.dates.length * NODE_WORK.date);

  const coefficients = new Float64Array(times.length * mesh.count);
  coefficients.set(descent.values.now);
  for (let k = 1, until = times[0]; k < times.length; k++) {
    if (times[k] === times[k - 1]) {
      comparison?.passDate();
      descent.passDate();
      until = times[k];
    } else if (descent.stepTo(times[k]))
      comparison?.follow(
        times[k],
        subject.dates.findLast((date) => date < until && date > times.at(-1)!) ?? times.at(-1)!,
        until,
      );
    else return { fit: null, work: workSoFar() };
    coefficients.set(descent.values.now, k * mesh.count);
  }

  mesh.splines.moveTo(Float64Array.from(subject.starts[0].x));
  const level = mesh.splines.value(descent.values.now, 0);
  for (let k = 0; k < coefficients.length; k++) coefficients[k] -= level;
  const fit = {
    smooth: false,
    proportional: blank.proportional,
    frame: { centre, scale, size },
    spread: (last ?? blank).spread,
    knots,
    times,
    level,
    packed: packCoefficients(knots, coefficients),
    ...(comparison?.verdict() ?? {
      changes: { near: 0, usual: 0, largest: 0, remainder: 0, layers: 0 },
      layers: [],
    }),
  };
  return { fit, work: workSoFar() };
}
