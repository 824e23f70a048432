import { indexOfLargest, listOf, range } from '../../../core/arrays.js';
import type { Random } from '../../../core/sampling/random.js';
import type { Context } from '../../../paths/approximation/context.js';
import { Linearisation } from '../../../paths/equation/linearisation.js';
import { NormalEquations } from '../../../numerics/normal-equations.js';
import { Architecture, featuresOf, TIME_TERMS, UNIT_EXTRAS, type NetworkFit } from '../form.js';
import { drawCandidates, type Anchor, type Candidate } from './candidate-units.js';
import { Collocation, type Exploration } from './collocation.js';
import { Jacobian, networkOf } from './jacobian.js';

/** Nodes at which candidates are centred and scaled. */
const ANCHORS = 96;
/** Rows for each column of the search. */
const ROWS_PER_COLUMN = 4;
/** For a rough g, units start this sharp at T. */
const ROUGH_SHARPNESS = 0.25;
/** A column counts as new only beyond this part of its square, so that near copies of others do not win by rounding. */
const NOVELTY = 1e-4;
/**
 * A unit's gain is divided by this power of its parameters: less than 1, since more parameters gain more in
 * training.
 */
const COST_POWER = 0.6;

/** The same ũ with more units, whose outputs are 0. */
function withUnits(fit: NetworkFit, added: Candidate[]): NetworkFit {
  const axes = [...fit.axes, ...added.map(({ axis }) => axis)];
  const { count, weights, outputs } = new Architecture({ ...fit, axes });
  const parameters = listOf(count, (k) => fit.parameters[k] ?? 0);
  weights.parameter.forEach((parameter, k) => {
    const unit = weights.column[k] - TIME_TERMS - fit.axes.length;
    if (unit >= 0) parameters[parameter] = added[unit].weights[weights.feature[k]];
  });
  for (const output of outputs.slice(fit.axes.length))
    parameters[output + 1] = fit.smooth ? 1 : ROUGH_SHARPNESS;
  return { ...fit, axes, parameters };
}

/**
 * Orthogonal matching pursuit. `gram` holds the products of the kept columns, the candidates and, last, the residual.
 * It picks the candidates that remove the most for their cost, until the budget is spent.
 */
function pursue(gram: Float64Array[], kept: number, costs: number[], budget: number): number[] {
  const last = gram.length - 1;
  const floors = gram.map((row, k) => NOVELTY * row[k]);
  const eliminate = (pivot: number): void => {
    const source = gram[pivot].slice();
    const head = source[pivot] + floors[pivot];
    for (let i = Math.min(pivot + 1, kept); i <= last && head > 0; i++) {
      const [row, factor] = [gram[i], source[i] / head];
      for (let j = Math.min(pivot + 1, kept); j <= last; j++) row[j] -= factor * source[j];
    }
  };
  range(kept).forEach(eliminate);
  const picked: number[] = [];
  while (budget > 0 && picked.length < costs.length) {
    const gain = (k: number): number => (floors[k] > 0 ? gram[k][last] ** 2 / (gram[k][k] + floors[k]) : 0);
    const best = indexOfLargest(
      costs.map((cost, n) => (picked.includes(n) ? -1 : gain(kept + n) / cost ** COST_POWER)),
    );
    picked.push(best);
    eliminate(kept + best);
    budget -= costs[best];
  }
  return picked;
}

/**
 * The same ũ with about `budget` more parameters, in the units that best explain its residual. Null if no path
 * survives.
 */
export function grow(
  context: Context,
  fit: NetworkFit,
  exploration: Exploration,
  budget: number,
  random: Random,
): NetworkFit | null {
  const current = new Linearisation(context, fit);
  const { point } = current;
  const reader = new Jacobian(current);
  const anchors: Anchor[] = [];
  const found = new Collocation(current).draw(ANCHORS, exploration, random, ({ value }, weight) => {
    anchors.push({
      point: point.clone(),
      features: reader.features().slice(),
      size: Math.abs(weight * value),
    });
  });
  if (!found) return null;
  const candidates = drawCandidates(current, anchors, random);

  const pool = new Linearisation(context, withUnits(fit, candidates));
  const { count, weights, outputs } = networkOf(pool).architecture;
  const columns = [...weights.parameter.filter((_, k) => weights.column[k] < TIME_TERMS), ...outputs];
  const rows = ROWS_PER_COLUMN * columns.length;
  const equations = new NormalEquations(columns.length + 1, rows);
  const jacobian = new Jacobian(pool);
  const whole = new Float64Array(count);
  const drawn = new Collocation(pool).draw(rows, exploration, random, ({ kind, value }, weight, row) => {
    jacobian.write(kind, whole, 0);
    const start = row * equations.stride;
    for (let k = 0; k < columns.length; k++) equations.jacobian[start + k] = weight * whole[columns[k]];
    equations.jacobian[start + columns.length] = weight * value;
  });
  if (!drawn) return null;
  equations.form(rows);
  const costs = candidates.map(({ axis }) => UNIT_EXTRAS + featuresOf(fit, axis).length);
  const picked = pursue(equations.gram(), columns.length - candidates.length, costs, budget);
  return withUnits(
    fit,
    picked.map((n) => candidates[n]),
  );
}
