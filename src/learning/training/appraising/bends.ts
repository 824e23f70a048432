import { drawnBySize, listOf, mean } from '../../../core/arrays.js';
import { attempt, finiteOnly } from '../../../core/calling/guarded-calls.js';
import { nthStart } from '../../../core/model/model.js';
import type { Random } from '../../../core/sampling/random.js';
import type { Bend } from '../../equation/path.js';
import { cellsLeft, pathsFor } from '../../walking/path-grid.js';
import type { Walker } from '../../walking/walker.js';

const PATHS = 48;
/** One sample of the correction stands in for the fit's error, which it exceeds as a rule. This covers the luck of so few. */
const MARGIN = 2;

/** A bound on the remainders that conditions leave, such as that of a flux which is not linear in u. They are of second order. */
export function remainderAtBends(walker: Walker, cells: number, random: Random): number {
  const { subject } = walker.linearisation;
  if (!walker.linearisations.some((own) => own.subject.model.walls.some(({ robin }) => robin))) return 0;
  const sample = (path: number): number => {
    const { t, x } = nthStart(subject.starts, path);
    const bends: Bend[] = [];
    walker.offerBend = (bend) => bends.push(bend);
    attempt(() => walker.correctionFrom({ t, x: Float64Array.from(x) }, cells, random), NaN);
    walker.offerBend = null;
    const { index, total } = drawnBySize(
      bends.map(({ weight }) => weight),
      random.uniform(),
    );
    const bend = bends.at(index);
    if (!bend) return 0;
    const error = walker.correctionOf(
      bend.equation,
      bend,
      Math.max(1, cellsLeft(subject, bend, cells)),
      random,
    );
    return total * Math.abs(bend.remainderOn(error));
  };
  return (
    MARGIN * mean(finiteOnly(listOf(pathsFor(PATHS, cells), (path) => attempt(() => sample(path), NaN))))
  );
}
