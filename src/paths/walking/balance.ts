import { clamp, dot, mean, quantile, range, rootMeanSquare } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { pulledIn } from '../../core/model/space/enclosure.js';
import { Random } from '../../core/sampling/random.js';
import type { Linearisation } from '../equation/linearisation.js';
import { displace } from './displace.js';

// Diagonal scaling, as in the balancing of a matrix. A path goes over to another equation at the rate of a slope of f, which has the units of one value over the other. So each
// equation gets a unit: how much of all errors reaches it. In those units the rates are moderate and the weights even. Any units
// and any intensity of candidates are exact, and poor ones only add noise.

/** Each equation's coupling is read at this many places, up to so many spreads from the middle. */
const PLACES = { count: 16, spreads: 1.5 };
/** Candidates come `margin` times as often as all but the `exceeding` share of those ask, within these counts over the horizon. */
const RATE = { margin: 1.3, exceeding: 0.05, least: 0.5, most: 4096 };
const UNIT_STEPS = 32;

/** At one place: the size of ũ, the slope of f in it, and the sizes of its slopes in the others. */
interface Reading {
  size: number;
  growth: number;
  slopes: Float64Array;
}

function readingsOf(linearisation: Linearisation): Reading[] {
  const { context, fit, operator, jet } = linearisation;
  const { horizon, model } = context;
  const random = new Random().seed(0);
  const readingAt = (n: number): Reading => {
    const clock = { t: model.T - horizon * ((n + 0.5) / PLACES.count) };
    const x = Float64Array.from(fit.frame.centre);
    displace(x, PLACES.spreads * random.uniform(), Float64Array.from(fit.spread), fit.proportional, random);
    linearisation.moveTo(clock, pulledIn(model, clock, x), false);
    return { size: Math.abs(jet.value), growth: operator.growth, slopes: operator.coupling.map(Math.abs) };
  };
  return range(PLACES.count).flatMap((n) => attempt(() => [readingAt(n)], []));
}

/** Sets the units of a system's equations, and returns the intensity of candidates for a change among them. */
export function balance(linearisations: Linearisation[]): number {
  const [{ context, otherComponents, fit }] = linearisations;
  const { units } = otherComponents!;
  const readings = linearisations.map(readingsOf);
  const inflowOf = ({ slopes }: Reading, k: number): number =>
    dot(
      slopes,
      Array.from(linearisations[k].context.layout.others, (j) => units[j]),
    );
  const sizes = readings.map((own) => rootMeanSquare(own.map(({ size }) => size)) || fit.frame.size);
  const growths = readings.map((own) => mean(own.map(({ growth }) => growth)));
  // Errors of the size of ũ arise all the time, and travel by the mean slopes, in size.
  const step = context.horizon / UNIT_STEPS;
  units.set(sizes);
  for (let n = 0; n < UNIT_STEPS; n++) {
    const inflows = readings.map(
      (own, k) => mean(own.map((reading) => inflowOf(reading, k))) + sizes[k] / context.horizon,
    );
    inflows.forEach((inflow, k) => {
      units[k] =
        (units[k] * (1 + step * Math.max(0, growths[k])) + step * inflow) /
        (1 + step * Math.max(0, -growths[k]));
    });
  }
  const rates = readings.map((own, k) =>
    quantile([0, ...own.map((reading) => inflowOf(reading, k) / units[k])], 1 - RATE.exceeding),
  );
  const isCoupled = linearisations.some((own) => own.context.layout.others.length > 0);
  return isCoupled
    ? clamp(RATE.margin * Math.max(...rates), RATE.least / context.horizon, RATE.most / context.horizon)
    : 0;
}
