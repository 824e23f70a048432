import { listOf, range, sum } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { covariance, type Clock, type Place } from '../../core/model/functions.js';
import { nthStart, type Model } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import { takesEulerSteps } from '../../diffusions/select.js';
import { legOf } from '../walking/path-grid.js';
import type { Walker } from '../walking/walker.js';

// Where σ jumps, so does the density of the process. That of Euler's steps stays smooth over the length of a step, so it weighs a
// residual there wrongly. If the residual is narrower than a step, halving the step changes nothing, and shows no bias.

const PATHS = 32;
/** A change in a variance is a jump if it is above this part, and this many bisections leave more than half of it. */
const LEAST_JUMP = 0.02;
const BISECTIONS = 8;

/** The relative jump of some coordinate's variance between two points, or 0. */
function jumpBetween({ sigma, d }: Model, clock: Clock, from: Float64Array, to: Float64Array): number {
  const variancesAt = (s: number): number[] => {
    sigma.update(
      clock,
      from.map((entry, i) => entry + s * (to[i] - entry)),
    );
    return listOf(d, (i) => covariance(sigma, i, i));
  };
  const gap = (a: number[], b: number[]): number =>
    a.reduce((most, entry, i) => Math.max(most, Math.abs(entry - b[i]) / Math.max(entry, b[i]) || 0), 0);
  let [low, high, atLow, atHigh] = [0, 1, variancesAt(0), variancesAt(1)];
  const least = Math.max(LEAST_JUMP, gap(atLow, atHigh) / 2);
  for (let n = 0; n < BISECTIONS && gap(atLow, atHigh) > least; n++) {
    const middle = (low + high) / 2;
    const atMiddle = variancesAt(middle);
    if (gap(atLow, atMiddle) > gap(atMiddle, atHigh)) [high, atHigh] = [middle, atMiddle];
    else [low, atLow] = [middle, atMiddle];
  }
  return gap(atLow, atHigh) > least ? gap(atLow, atHigh) : 0;
}

/** The size of the residual on the steps that cross a jump in σ, times that jump. Null if no path crosses one. */
export function residualAtNoiseJumps(walker: Walker, cells: number, random: Random): number | null {
  const { context } = walker.linearisation;
  const mayJump = (model: Model): boolean => !model.sigma.constant && takesEulerSteps(model);
  if (!walker.linearisations.some((own) => mayJump(own.context.model))) return null;
  const sizes = range(PATHS).flatMap((path) => {
    const start = nthStart(context.starts, path);
    const x = Float64Array.from(start.x);
    const nodes: (Place & { size: number; model: Model })[] = [];
    walker.draw(legOf(context, start, cells), random);
    return attempt(() => {
      walker.walk(x, ({ value }) =>
        nodes.push({
          model: walker.linearisation.context.model,
          t: walker.t,
          x: x.slice(),
          size: Math.abs(walker.weight * walker.stepLength * value),
        }),
      );
      return nodes.slice(1).flatMap((node, k) => {
        const jump = mayJump(node.model) ? jumpBetween(node.model, node, nodes[k].x, node.x) : 0;
        return jump > 0 ? (jump * (nodes[k].size + node.size)) / 2 : [];
      });
    }, []);
  });
  return sizes.length > 0 ? sum(sizes) / PATHS : null;
}
