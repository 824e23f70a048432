import { terminalOf } from '../../../core/calling/evaluator.js';
import {
  guarded,
  guardedDriver,
  type Guarded,
  type GuardedDriver,
} from '../../../core/calling/guarded-calls.js';
import { nearestOn } from '../../../core/model/space/enclosure.js';
import { BrokenAssumption } from '../../../core/signals.js';
import type { Context } from '../../approximation/context.js';
import type { Path } from '../../equation/path.js';
import type { Condition } from '../condition.js';

/** One node in this many is checked, which adds a few percent to a path. */
const AUDIT_EVERY = 32;

/** Paths never stop for the least payoff, if a constant at that level seemed a subsolution. This goes on checking that it is one. */
export class SubsolutionAudit implements Condition {
  static appliesTo = ({ worthless }: Context): boolean => worthless > -Infinity;

  readonly neverEnds = true;
  private readonly g: Guarded;
  private readonly f: GuardedDriver;
  private readonly jet: Float64Array;

  constructor(private readonly path: Path) {
    const { model, layout, meter, worthless } = path.linearisation.context;
    this.g = guarded(terminalOf(model, meter));
    this.f = guardedDriver(model, layout, meter);
    this.jet = layout.constantJet(worthless);
  }

  read(x: Float64Array): void {
    const { path } = this;
    if ((path.node + path.key) % AUDIT_EVERY !== 0) return;
    const { model, worthless } = path.linearisation.context;
    const paysLess = model.walls.some(({ absorbs, data, constant }, n) => {
      const foot = constant === undefined && nearestOn(model, n, path, x);
      return foot && data(path, foot) < (absorbs ? worthless : 0);
    });
    if (paysLess || this.g(model.T, x) < worthless || this.f(path.t, x, this.jet) < 0)
      throw new BrokenAssumption('worthless');
  }
}
