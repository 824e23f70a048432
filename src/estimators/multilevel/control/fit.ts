import { clamp, dot, normOf, rootMeanSquare, spaced, sum } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import { attempt, guarded } from '../../../core/calling/guarded-calls.js';
import type { PathPoint } from '../../../core/calling/infer-reads.js';
import { isSmoothOn } from '../../../core/calling/smoothness.js';
import type { BatchFunction } from '../../../core/model/functions.js';
import { Layout, readsOf } from '../../../core/model/layout.js';
import { SECOND, terminalCost } from '../../../core/work.js';
import type { PilotData } from '../inspection/pilot-data.js';
import { ControlVariate } from './control-variate.js';
import { shiftedTerminal } from './functions.js';
import { fitProfiles, type ProfileRow } from './profiles.js';

/** The length of a shift, in standard deviations of X_T. The fit is about as good from 0.5 to 1.2. */
const SHIFT = 0.8;

/** Shifted copies triple the cost of ũ, so they must divide the residual by more than √3. */
const LEAST_GAIN = 2;

/** The fit reads as many points as `work` pays for, within these counts. */
const VISITS = { work: 0.03 * SECOND, least: 32, most: 64 };
/** Past this work for the differences of g at one point, which is at about 1,500 dimensions, samples are too few to gain. */
const MOST_POINT_WORK = 0.006 * SECOND;

const pointWork = ({ inspection: { process }, layout }: PilotData): number =>
  2 * (process.d + process.noiseColumns + layout.crossCount) * terminalCost(process.d);

export const isAffordable = (data: PilotData): boolean => pointWork(data) <= MOST_POINT_WORK;

export function evaluateAt(
  control: ControlVariate,
  width: number,
  { t, x }: Omit<PathPoint, 'u'>,
): { jet: Float64Array; drift: number } {
  const jet = new Float64Array(width);
  const drift = new Float64Array(1);
  control.evaluate({ t }, [x], jet, drift);
  return { jet, drift: drift[0] };
}

/** Differentiates a function of x alone. */
const steady = ({ model, inspection }: PilotData, layout: Layout, values: BatchFunction): ControlVariate =>
  new ControlVariate(model, inspection.process, layout, { values, rate: () => undefined });

/** A shift along the direction in which g varies most, in proportion to the noise there. Null if none dominates. */
function mainShift(data: PilotData): number[] | null {
  const { model, inspection, visits, ends, meter } = data;
  const { spread, diffusion } = inspection.process;
  const layout = new Layout(model.d, readsOf(true, false));
  const control = steady(data, layout, terminalOf(model, meter));
  const gradients = spaced(visits, 16).map((point) => {
    const { jet } = evaluateAt(control, layout.width, point);
    return spread.map(
      (entry, i) => jet[layout.gradientStart + i] * entry * (diffusion.proportional ? point.x[i] : 1),
    );
  });
  // Power iteration on the sum of the gradients' outer products.
  let direction = gradients.reduce((a, b) => (dot(b, b) > dot(a, a) ? b : a));
  for (let iteration = 0; iteration < 4; iteration++) {
    const products = gradients.map((gradient) => dot(gradient, direction));
    const image = spread.map((_, i) =>
      gradients.reduce((total, gradient, s) => total + gradient[i] * products[s], 0),
    );
    const length = normOf(image);
    direction = image.map((entry) => entry / length);
  }
  const share =
    sum(gradients.map((gradient) => dot(gradient, direction) ** 2)) /
    sum(gradients.map((gradient) => dot(gradient, gradient)));
  if (!(share > 0.5)) return null;
  const along = ends.map((end) =>
    sum(
      direction.map(
        (entry, i) =>
          (entry * (diffusion.proportional ? Math.log(Math.abs(end[i]) || 1) : end[i])) / spread[i],
      ),
    ),
  );
  const noise = rootMeanSquare(along.map((entry, path) => entry - along[path ^ 1])) / Math.SQRT2 || 1;
  return direction.map((entry, i) => SHIFT * noise * entry * spread[i]);
}

/**
 * Fits ũ = a(t) g(x) + b(t) to the equation. If it helps enough, it adds copies of g shifted each way, which let
 * ũ travel and flatten as u does.
 */
export function fitControl(data: PilotData): { shifts: number[][]; profiles: number[][] } | null {
  const { model, inspection, layout, segments, driver, meter } = data;
  const { horizon, diffusion } = inspection.process;
  const magnitude = inspection.scales.variation || 1;
  const visits = spaced(data.visits, clamp(VISITS.work / pointWork(data), VISITS.least, VISITS.most));
  const one = { jet: layout.constantJet(1), drift: 0 };
  const points = visits.map(({ t, x }): ProfileRow => ({
    theta: (model.T - t) / horizon,
    basis: [one],
    driver: (jet) => driver(t, x, jet),
  }));
  const addToBasis = (values: BatchFunction): void => {
    const control = steady(data, layout, values);
    visits.forEach((point, s) => points[s].basis.push(evaluateAt(control, layout.width, point)));
  };

  addToBasis(terminalOf(model, meter));
  const plain = fitProfiles(points, [], horizon, magnitude);
  if (!plain) return null;
  const withShifts = (): ReturnType<typeof fitControl> => {
    const shift = plain.misfit * horizon > 1e-4 * magnitude && mainShift(data);
    if (!shift || model.domain?.bounded.some((i) => shift[i] !== 0)) return null;
    const shifts = [shift, shift.map((entry) => -entry)];
    const copies = shifts.map((entry) => shiftedTerminal(model, entry, diffusion.proportional, meter));
    copies.forEach(addToBasis);
    const rich = fitProfiles(points, plain.profiles, horizon, magnitude);
    if (!rich || LEAST_GAIN * rich.misfit > plain.misfit) return null;
    // The tail points already reach past the shifts. The route does not.
    const route = segments.filter((segment) => segment.onRoute);
    const smooth = copies.map(guarded).every((copy) => isSmoothOn(route, (x) => copy(model.T, x)));
    return smooth ? { shifts, profiles: rich.profiles } : null;
  };
  return attempt(withShifts, null) ?? { shifts: [], profiles: plain.profiles };
}
