import { listOf, quantile, rootMeanSquare } from '../../core/arrays.js';
import { attempt, finiteOnly } from '../../core/calling/guarded-calls.js';
import { pulledIn } from '../../core/model/space/enclosure.js';
import { Random } from '../../core/sampling/random.js';
import type { Linearisation } from '../equation/linearisation.js';
import { balance } from './balance.js';
import { displace } from './displace.js';

const PAIRS = 12;
/** The two points of a pair lie this many spreads apart, and this share of the pairs may be stiffer than the result. */
const GAP = 0.1;
const STIFFER = 0.3;

/** The rate at which the linearised process forgets its start, or its weight changes. No step may be much longer than 1 over it. */
export function stiffnessOf(linearisation: Linearisation): number {
  const each = linearisation.withSiblings();
  if (linearisation.otherComponents) balance(each);
  return Math.max(...each.map(stiffnessOfEquation));
}

function stiffnessOfEquation(linearisation: Linearisation): number {
  const { context, fit, operator } = linearisation;
  const { model, horizon } = context;
  const { proportional } = fit;
  const spread = Float64Array.from(fit.spread);
  const random = new Random().seed(0);
  const rateOf = (pair: number): number => {
    const clock = { t: model.T - (horizon * (pair + 0.5)) / PAIRS };
    const x = Float64Array.from(fit.frame.centre);
    const [first, second] = [1, GAP].map((width) => {
      displace(x, width, spread, proportional, random);
      linearisation.moveTo(clock, pulledIn(model, clock, x), false);
      return {
        place: x.map((entry, i) => (proportional ? Math.log(Math.abs(entry)) : entry) / spread[i]),
        speed: x.map((entry, i) => operator.drift[i] / (spread[i] * (proportional ? entry : 1))),
      };
    });
    const gapIn = (key: keyof typeof first): number =>
      rootMeanSquare(first[key].map((entry, i) => entry - second[key][i] || 0));
    return gapIn('speed') / gapIn('place') + Math.abs(operator.growth) + linearisation.leaving;
  };
  return quantile([0, ...finiteOnly(listOf(PAIRS, (pair) => attempt(() => rateOf(pair), NaN)))], 1 - STIFFER);
}

/** From this many relaxations on, a horizon is long: u soon settles into a slow drift, and steps go by the stiffness. */
export const LONG_HORIZON = 64;
/** The longest step of a path, in relaxations, and the most cells. */
const STIFF_STEP = 0.5;
export const MOST_CELLS = 2 ** 15;

/** The cells that keep the paths of a long horizon stable, or 0 if it is not long. A graded grid's longest step is twice the mean. */
export function stiffCellsOf(linearisation: Linearisation): number {
  const { model, horizon } = linearisation.context;
  const relaxations = horizon * stiffnessOf(linearisation);
  if (!model.endless && relaxations < LONG_HORIZON) return 0;
  return Math.min(Math.ceil(((model.endless ? 1 : 2) * relaxations) / STIFF_STEP), MOST_CELLS);
}

/** The power by which the first of `count` steps back from T is one relaxation long, if the horizon is long. Otherwise 1. */
export const gradingPowerFor = (relaxations: number, count: number): number =>
  relaxations < LONG_HORIZON ? 1 : Math.log(relaxations) / Math.log(count);
