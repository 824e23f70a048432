import { clamp, listOf, sum } from '../../../core/arrays.js';
import type { Random } from '../../../core/sampling/random.js';
import { joinedSystem, type PackedSystem } from '../../../paths/approximation/approximation.js';
import { equationIndexOf, contextFor, type Context } from '../../../paths/approximation/context.js';
import { callCost, shapeOf } from '../../../paths/equation/cost.js';
import { Linearisation } from '../../../paths/equation/linearisation.js';
import { packCoefficients, type GridFit } from '../form.js';
import { gradingPowerFor, stiffnessOf } from '../../../paths/walking/stiffness.js';
import { Comparison } from './comparison.js';
import { Cover, coversOf, type GridSetup } from './cover.js';
import { BackwardStepper } from './backward-stepper.js';
import { placeKnots } from './knots.js';
import { Mesh } from './mesh.js';
import { slicesAtRest, type Slices } from './steady-state.js';

/** A spread is at most this part of the grid's width. That of a coordinate which stands still is a guess, and could lead off it. */
const WIDEST_SPREAD = 0.25;

/** The time since T or a date grows as this power of the steps: steeply after a jump or a kink, where u changes fastest. */
const GRADING_POWER = { smooth: 1.3, rough: 2.5, dated: 2 };
/** A period gets this power of its part of the horizon as its part of the steps, and at least `least` times their root, so that it too is refined. */
const PERIOD_STEPS = { power: 0.75, least: 0.45 };

/** The cells on each axis, and the steps over the whole horizon. */
export interface Resolution {
  cells: number;
  steps: number;
}

/** The times of the slices, as a `GridFit` has them. */
function sliceTimes(
  { model, horizon, dates, starts }: Context,
  steps: number,
  smooth: boolean,
  leastPower = 1,
): number[] {
  const first = starts.reduce((earliest, { t }) => Math.min(earliest, t), Infinity);
  const ends = [first, ...dates.filter((date) => date > first), model.T].reverse();
  return ends.slice(1).flatMap((from, k) => {
    const to = ends[k];
    const part = (to - from) / horizon;
    const count = Math.ceil(
      Math.max(PERIOD_STEPS.least * Math.sqrt(steps), steps * part ** PERIOD_STEPS.power),
    );
    const power = Math.max(
      leastPower,
      GRADING_POWER[k > 0 || count < steps / 4 ? 'dated' : smooth ? 'smooth' : 'rough'],
    );
    return [
      ...new Set(listOf(count + 1, (n) => (n < count ? to - (to - from) * (n / count) ** power : from))),
    ];
  });
}

/** Null if the values overflow. */
function slicesAt(
  times: number[],
  { dates }: Context,
  stepper: BackwardStepper,
  comparison: Comparison | null,
): Slices | null {
  const { length } = stepper.values.now;
  const coefficients = new Float64Array(times.length * length);
  coefficients.set(stepper.values.now);
  for (let k = 1, until = times[0]; k < times.length; k++) {
    if (times[k] === times[k - 1]) {
      comparison?.passDate();
      stepper.passDate();
      until = times[k];
    } else if (stepper.stepTo(times[k]))
      comparison?.follow(
        times[k],
        dates.findLast((date) => date < until && date > times.at(-1)!) ?? times.at(-1)!,
        until,
      );
    else return null;
    coefficients.set(stepper.values.now, k * length);
  }
  return { times, coefficients };
}

/** On a long horizon, steps are graded so that this many would resolve the layer at T. */
const FIRST_STEPS = 12;

/** The work at one node: for a linearisation beyond its calls of f, for a product with the matrix, for a comparison, for a date, and for walls that move. */
const NODE_WORK = { linearise: 100, product: 20, compare: 130, date: 2500, enclose: 700 };

function workOf(context: Context, stepper: BackwardStepper): number {
  const { model, layout, dates } = context;
  const atNode =
    stepper.iterations * (NODE_WORK.linearise + (1 + layout.width) * callCost(shapeOf(context))) +
    stepper.system.products * NODE_WORK.product +
    stepper.stepsTaken * (NODE_WORK.compare + (model.moving ? NODE_WORK.enclose : 0)) +
    dates.length * NODE_WORK.date;
  const ofRules = sum(stepper.components.flatMap(({ rules }) => rules.map(({ work = 0 }) => work)));
  return ofRules + stepper.values.now.length * Math.sqrt(model.d) * atNode;
}

/** The slices of a backward solve that has ended, as a fit stores them. Each equation's level is its value at the first start. */
function packedSlices(
  context: Context,
  { mesh, values, components }: BackwardStepper,
  knots: number[][],
  { times, coefficients }: Slices,
): PackedSystem {
  const { now } = values;
  mesh.splines.moveTo(Float64Array.from(context.starts[0].x));
  const each = components.map(({ offset }) => {
    const level = mesh.splines.value(now, offset);
    const own = new Float64Array(times.length * mesh.count);
    for (let k = 0; k < times.length; k++)
      for (let p = 0; p < mesh.count; p++)
        own[k * mesh.count + p] = coefficients[k * now.length + offset + p] - level;
    return { level, packed: packCoefficients(knots, own) };
  });
  return joinedSystem(each, equationIndexOf(context));
}

/** A grid that is finer than the `last`. Null if its values overflow. */
export function fitGrid(
  original: Context,
  setup: GridSetup,
  last: GridFit | null,
  { cells, steps }: Resolution,
  pathSteps: number,
  random: Random,
): { fit: GridFit | null; work: number } {
  const { blank, crossings } = setup;
  const { centre, scale, size } = blank.frame;
  const context = contextFor(original, last ?? blank);
  const covers = coversOf(context, setup, last, pathSteps, random);
  const knots = placeKnots(context, covers, last, cells, crossings.length > 0);
  const mesh = new Mesh(knots, covers);
  const stepper = new BackwardStepper(context, mesh, blank.frame);
  const comparison = last && new Comparison(context, stepper, last);
  const relaxations = (): number => context.horizon * stiffnessOf(new Linearisation(context, last ?? blank));
  const slices = context.model.endless
    ? slicesAtRest(context, stepper, comparison, {
        lifetime: original.horizon,
        lastError: last ? last.changes.near / (size + Math.abs(last.level)) : 0,
      })
    : slicesAt(
        sliceTimes(context, steps, blank.smooth, gradingPowerFor(relaxations(), FIRST_STEPS)),
        context,
        stepper,
        comparison,
      );
  if (!slices) return { fit: null, work: workOf(context, stepper) };
  const fit = {
    smooth: false,
    proportional: blank.proportional,
    frame: { centre, scale, size },
    spread: (last ?? blank).spread.map((length, i) =>
      blank.proportional ? length : Math.min(length, WIDEST_SPREAD * (knots[i].at(-1)! - knots[i][0])),
    ),
    ...(context.model.endless && { pathHorizon: context.horizon }),
    knots,
    times: slices.times,
    ...packedSlices(context, stepper, knots, slices),
    ...(comparison?.verdict() ?? {
      changes: { near: 0, usual: 0, largest: 0, remainder: 0, layers: 0 },
      layers: [],
    }),
  };
  return { fit, work: workOf(context, stepper) };
}

/** A grid reaches about this many standard deviations out. */
const COVERED_DEVIATIONS = 6;

/** The coefficients of a neighbouring problem, on the knots and the times of a fit. Null if they overflow. */
export function stepBackOn(
  original: Context,
  fit: GridFit,
): { coefficients: PackedSystem | null; work: number } {
  const { knots, times, frame, changes, level } = fit;
  const context = contextFor(original, fit);
  // The covers only weigh the errors of Newton's method, so wide ones will do.
  const covers = knots.map((own, i) => {
    const centre = clamp(context.starts[0].x[i], own[0], own.at(-1)!);
    const [below, above] = [centre - own[0], own.at(-1)! - centre].map((reach) =>
      Math.max(reach / COVERED_DEVIATIONS, frame.scale[i]),
    );
    return new Cover(false, centre, below, above);
  });
  const stepper = new BackwardStepper(context, new Mesh(knots, covers), frame);
  const slices = context.model.endless
    ? slicesAtRest(context, stepper, null, {
        lifetime: original.horizon,
        lastError: changes.near / (frame.size + Math.abs(level)),
      })
    : slicesAt(times, context, stepper, null);
  return {
    coefficients: slices && packedSlices(context, stepper, knots, slices),
    work: workOf(context, stepper),
  };
}
