import { Random } from '../../core/sampling/random.js';
import type { Condition, Place } from '../conditions/condition.js';
import { conditionsOn } from '../conditions/index.js';
import type { Linearisation } from '../equation/linearisation.js';
import { Path, type Choosing } from '../equation/path.js';
import type { Residual } from '../equation/residual.js';
import { legOf, PathGrid, type Leg } from './path-grid.js';
import { Stepper } from './stepper.js';

// A walker follows the linearised process over the nodes of a `PathGrid`. A `Stepper` moves it from one to the next, and the
// problem's conditions act on it through their hooks.

/** Keeps W finite. A path that reaches it overflows the sums, as it should. */
const MOST_LOG_WEIGHT = 300;

/** Follows the process of drift b and covariance a, with its weight W = exp ∫c and the integral of W·r. */
export class Walker extends Path {
  readonly grid: PathGrid;
  readonly conditions: Condition[];
  private readonly stepper: Stepper;
  /** The stream of the steps' noise, and where each walk starts it. */
  private readonly random = new Random();
  private key = 0;
  /** Whether a rule reads r at every node, and whether nothing reads it on this walk. */
  private readonly watches: boolean;
  private traces = false;
  private readonly firstState = new Int32Array(4);

  constructor(linearisation: Linearisation) {
    super(linearisation);
    this.conditions = conditionsOn(this);
    this.grid = new PathGrid(
      linearisation.calendar,
      this.conditions.some(({ neverEnds }) => !neverEnds),
      this.jumpTimes,
    );
    this.watches = this.conditions.some(({ rowAt }) => rowAt);
    this.stepper = new Stepper(this, this.grid);
  }

  /** Draws the grid and the noise that the next walks share. */
  draw(leg: Leg, random: Random): void {
    this.cells = leg.cells;
    this.grid.draw(leg, random);
    random.fork(this.firstState);
    this.key = this.firstState[1];
  }

  /** Moves `x` to the end of the leg, or as far as the conditions let it. `visit` is called at each node, with r there. */
  walk(x: Float64Array, visit?: (residual: Residual) => void, choosing: Choosing = 'always'): void {
    const { linearisation, conditions, random } = this;
    const { times, shares, isDate, candidates, nodes } = this.grid;
    const { operator } = linearisation;
    for (let k = 0; k < this.firstState.length; k++) random.state[k] = this.firstState[k];
    this.choosing = choosing;
    this.logWeight = this.integral = 0;
    this.survival = this.relevance = this.likelihood = 1;
    linearisation.site.key = this.key;
    this.t = times[0];
    this.onDate = isDate[0] > 0;
    this.node = 0;
    for (let n = 0; n < conditions.length; n++) conditions[n].begin?.(x);
    for (let node = 0, growth = 0; node < nodes; node++) {
      this.node = node;
      this.candidate = candidates[node];
      this.share = linearisation.trusts(this) ? 0 : shares[node];
      this.stepLength = times[node + 1] - times[node];
      const residual = linearisation.moveTo(this, x, !this.traces && (this.share > 0 || this.watches));
      // The trapezoid rule's correction to the last step.
      if (node > 0) this.logWeight += 0.5 * (operator.growth - growth) * (times[node] - times[node - 1]);
      this.logWeight = Math.min(this.logWeight, MOST_LOG_WEIGHT);
      this.integral += this.share * residual.value * this.weight;
      for (let n = 0; n < conditions.length; n++) conditions[n].read?.(x, residual);
      visit?.(residual);

      for (let n = 0; n < conditions.length; n++) conditions[n].choose?.();
      let leapt = false;
      for (let n = 0; n < conditions.length && this.survival > 0; n++)
        if (conditions[n].leap?.(x)) leapt = true;
      if (this.survival === 0) return;
      if (leapt) linearisation.moveTo(this, x, false);
      growth = operator.growth;

      this.noise.update(operator);
      for (let n = 0; n < conditions.length; n++) conditions[n].depart?.(x);
      this.stepper.step(x, random);
      const half = 0.5 * growth * (times[node + 1] - times[node]);
      this.logWeight += half;
      for (let n = 0; n < conditions.length; n++) conditions[n].cross?.(x, times[node + 1]);
      this.logWeight += half;
      if (this.survival === 0) return;

      this.t = times[node + 1];
      this.onDate = isDate[node + 1] > 0;
      for (let n = 0; n < conditions.length; n++) conditions[n].arrive?.(x);
      if (this.survival === 0) return;
    }
  }

  /** A walk that only shows where the path goes. */
  trace(x: Float64Array, visit?: () => void): void {
    this.traces = true;
    try {
      this.walk(x, visit, 'never');
    } finally {
      this.traces = false;
    }
  }

  /** After a walk to T: its sample of the first correction. */
  correctionAtEnd(x: Float64Array): number {
    const { linearisation } = this;
    if (!linearisation.hasMismatch || this.survival === 0) return this.integral;
    return this.integral + this.weight * linearisation.mismatchAt(x).value;
  }

  /** One sample of the first correction at a point. */
  correctionFrom(start: Place, cells: number, random: Random, choosing?: Choosing): number {
    const x = start.x.slice();
    this.draw(legOf(this.linearisation.subject, start, cells), random);
    this.walk(x, undefined, choosing);
    return this.correctionAtEnd(x);
  }
}
