import { drawnBySize, listOf, mean } from '../../core/arrays.js';
import { attempt, finiteOnly } from '../../core/calling/guarded-calls.js';
import { nthStart } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import type { Nonlinearity } from '../equation/path.js';
import { cellsLeft, pathsFor } from '../walking/path-grid.js';
import type { Walker } from '../walking/walker.js';

const PATHS = 48;
/** One sample of the correction stands in for the fit's error, which it exceeds as a rule. This covers the luck of so few. */
const MARGIN = 2;

/** A bound on the remainders that conditions leave, such as that of a flux which is not linear in u. They are of second order. */
export function wallRemainder(walker: Walker, cells: number, random: Random): number {
  const { context } = walker.linearisation;
  if (!walker.linearisations.some((own) => own.context.model.walls.some(({ robin }) => robin))) return 0;
  const sample = (path: number): number => {
    const { t, x } = nthStart(context.starts, path);
    const nonlinearities: Nonlinearity[] = [];
    walker.offerNonlinearity = (nonlinearity) => nonlinearities.push(nonlinearity);
    attempt(() => walker.correctionFrom({ t, x: Float64Array.from(x) }, cells, random), NaN);
    walker.offerNonlinearity = null;
    const { index, total } = drawnBySize(
      nonlinearities.map(({ weight }) => weight),
      random.uniform(),
    );
    const nonlinearity = nonlinearities.at(index);
    if (!nonlinearity) return 0;
    const error = walker.correctionOf(
      nonlinearity.equation,
      nonlinearity,
      Math.max(1, cellsLeft(context, nonlinearity, cells)),
      random,
    );
    return total * Math.abs(nonlinearity.remainderOn(error));
  };
  return (
    MARGIN * mean(finiteOnly(listOf(pathsFor(PATHS, cells), (path) => attempt(() => sample(path), NaN))))
  );
}
