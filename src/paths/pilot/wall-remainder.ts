import { drawnBySize } from '../../core/arrays.js';
import type { Random } from '../../core/sampling/random.js';
import type { Nonlinearity } from '../equation/path.js';
import { cellsLeft } from '../walking/path-grid.js';
import type { Walker } from '../walking/walker.js';

/** Newton's remainder of a flux that is not linear in u, along one path. It is of second order in the fit's error. */
export class WallRemainder {
  private readonly met: Nonlinearity[] = [];

  constructor(private readonly walker: Walker) {}

  readonly offer = (nonlinearity: Nonlinearity): void => void this.met.push(nonlinearity);

  /** At one contact, drawn by its weight. A sample of the correction from there stands in for the error, which it exceeds as a rule. */
  sample(cells: number, random: Random): number {
    const { walker, met } = this;
    if (met.length === 0) return 0;
    const { index, total } = drawnBySize(
      met.map(({ weight }) => weight),
      random.uniform(),
    );
    const contact = met.at(index);
    if (!contact) return 0;
    const left = Math.max(1, cellsLeft(walker.linearisation.context, contact, cells));
    return (
      total * Math.abs(contact.remainderOn(walker.correctionOf(contact.equation, contact, left, random)))
    );
  }
}
