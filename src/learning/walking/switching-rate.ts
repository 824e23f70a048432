import { clamp, listOf, quantile } from '../../core/arrays.js';
import { attempt, finiteOnly } from '../../core/calling/guarded-calls.js';
import { pulledIn } from '../../core/model/enclosure.js';
import { Random } from '../../core/sampling/random.js';
import type { Linearisation } from '../equation/linearisation.js';
import { displace } from './displace.js';

/** Each equation's coupling is read at this many places, up to so many spreads from the middle. */
const PLACES = { count: 12, spreads: 2 };
/** Candidates come `margin` times as often as all but the `exceeding` share of those, within these counts over the horizon. */
const RATE = { margin: 1.2, exceeding: 0.1, least: 0.5, most: 4096 };

/** The intensity of candidates for a change of equation. Any is exact, and one that is too low only adds noise. */
export function switchingRateOf(linearisations: Linearisation[]): number {
  const [{ subject, fit }] = linearisations;
  const { horizon, model } = subject;
  const random = new Random().seed(0);
  const rateOf = (linearisation: Linearisation, n: number): number => {
    const clock = { t: model.T - horizon * ((n + 0.5) / PLACES.count) };
    const x = Float64Array.from(fit.frame.centre);
    displace(x, PLACES.spreads * random.uniform(), Float64Array.from(fit.spread), fit.proportional, random);
    linearisation.moveTo(clock, pulledIn(linearisation.subject.model, clock, x), false);
    return linearisation.operator.leaving;
  };
  const rates = linearisations
    .filter((own) => own.subject.layout.others.length > 0)
    .map((own) =>
      quantile(
        [0, ...finiteOnly(listOf(PLACES.count, (n) => attempt(() => rateOf(own, n), NaN)))],
        1 - RATE.exceeding,
      ),
    );
  return rates.length > 0
    ? clamp(RATE.margin * Math.max(...rates), RATE.least / horizon, RATE.most / horizon)
    : 0;
}
