import type { Place } from '../../core/model/functions.js';
import { Random } from '../../core/sampling/random.js';
import type { Condition } from '../conditions/condition.js';
import { switchingKindOf } from '../conditions/coupling.js';
import { conditionsOn } from '../conditions/index.js';
import type { Linearisation } from '../equation/linearisation.js';
import type { NoiseFactor } from '../equation/noise.js';
import { noiseOf, Path, type Choosing } from '../equation/path.js';
import type { Residual } from '../equation/residual.js';
import { balance } from './balance.js';
import { legOf, PathGrid, type Leg } from './path-grid.js';
import { Stepper } from './stepper.js';

// A walker follows the linearised process over the nodes of a `PathGrid`. A `Stepper` moves it from one to the next, and the
// problem's conditions act on it through their hooks.

/** Keeps W finite. A path that reaches it overflows the sums, as it should. */
const MOST_LOG_WEIGHT = 300;

/** What a walker has for one equation. */
interface EquationParts {
  conditions: Condition[];
  noise: NoiseFactor;
  stepper: Stepper;
  /** Whether a rule reads r at every node. */
  watches: boolean;
}

/** Follows the process of drift b and covariance a, with its weight W = exp ∫c and the integral of W·r. */
export class Walker extends Path {
  readonly grid: PathGrid;
  /** One for each equation of a system. */
  readonly linearisations: Linearisation[];
  /** The equation in which the last walk ended. Between walks, the walker is in the one that it starts from. */
  reached: number;
  /** In a system, after the first draw: the intensity of its candidates for a change of equation. */
  switchingRate: number | null = null;
  conditions: Condition[] = [];
  private readonly allParts: EquationParts[] = [];
  private parts: EquationParts;
  /** The stream of the steps' noise, and where each walk starts it. */
  private readonly random = new Random();
  /** Whether nothing reads r on this walk. */
  private traces = false;
  private readonly firstState = new Int32Array(4);

  /** `readsAll` is as in `PathGrid`. */
  constructor(linearisation: Linearisation, readsAll = false) {
    super(linearisation);
    this.linearisations = linearisation.withSiblings();
    this.reached = this.equation;
    const conditions = conditionsOn(this);
    const mayEnd = linearisation.otherComponents !== null || conditions.some(({ neverEnds }) => !neverEnds);
    this.grid = new PathGrid(linearisation.calendar, readsAll || mayEnd, this.jumpTimes);
    this.parts = this.allParts[this.equation] = this.partsFor(conditions);
    this.conditions = conditions;
  }

  private partsFor(conditions: Condition[]): EquationParts {
    return {
      conditions,
      noise: this.noise,
      stepper: new Stepper(this, this.grid),
      watches: conditions.some(({ rowAt }) => rowAt),
    };
  }

  private enter(equation: number): void {
    this.equation = equation;
    this.linearisation = this.linearisations[equation];
    this.noise = this.allParts[equation]?.noise ?? noiseOf(this.linearisation);
    this.parts = this.allParts[equation] ??= this.partsFor(conditionsOn(this));
    this.conditions = this.parts.conditions;
  }

  /** Does something with the walker in another equation of its system. */
  startingIn<Result>(equation: number, action: () => Result): Result {
    const home = this.equation;
    this.enter(equation);
    try {
      return action();
    } finally {
      this.enter(home);
    }
  }

  private findSwitchingRate(): void {
    const { otherComponents, context } = this.linearisation;
    this.switchingRate = otherComponents!.intensity = context.meter.uncounted(() =>
      balance(this.linearisations),
    );
    this.jumpTimes.setIntensity(switchingKindOf(context), this.switchingRate);
  }

  /** Draws the grid and the noise that the next walks share. */
  draw(leg: Leg, random: Random): void {
    this.cells = leg.cells;
    if (this.linearisation.otherComponents && this.switchingRate === null) this.findSwitchingRate();
    this.grid.draw(leg, random);
    random.fork(this.firstState);
    this.key = this.firstState[1];
  }

  /** Moves `x` to the end of the leg, or as far as the conditions let it. `visit` is called at each node, with r there. */
  walk(x: Float64Array, visit?: (residual: Residual) => void, choosing: Choosing = 'always'): void {
    const home = this.equation;
    try {
      this.follow(x, visit, choosing);
    } finally {
      this.reached = this.equation;
      if (this.reached !== home) this.enter(home);
    }
  }

  /** Goes over to the next regime's equation. False if its value is known there. */
  private switchRegime(x: Float64Array): boolean {
    const others = this.linearisation.otherComponents!;
    // It may land beyond a wall that hands it on again.
    for (let links = 0; this.nextRegime >= 0 && this.survival > 0; links++) {
      const { nextRegime } = this;
      this.nextRegime = -1;
      this.enter(nextRegime);
      if (!others.land(nextRegime, this, x))
        this.endAt(x, links < this.linearisations.length ? others.linkOf(nextRegime) : undefined);
    }
    this.entered = this.node;
    this.linearisation.point.key = this.key;
    return this.survival > 0;
  }

  private follow(
    x: Float64Array,
    visit: ((residual: Residual) => void) | undefined,
    choosing: Choosing,
  ): void {
    const { random } = this;
    let { linearisation, conditions } = this;
    const { times, shares, isDate, candidates, nodes } = this.grid;
    let { operator } = linearisation;
    for (let k = 0; k < this.firstState.length; k++) random.state[k] = this.firstState[k];
    this.choosing = choosing;
    this.logWeight = this.integral = 0;
    this.survival = this.relevance = this.likelihood = this.rareLikelihood = 1;
    linearisation.point.key = this.key;
    this.t = times[0];
    this.onDate = isDate[0] > 0;
    this.node = this.entered = 0;
    this.nextRegime = -1;
    for (let n = 0; n < conditions.length; n++) conditions[n].begin?.(x);
    for (let node = 0, growth = 0; node < nodes; node++) {
      this.node = node;
      this.candidate = candidates[node];
      this.share = linearisation.trusts(this) ? 0 : shares[node];
      this.stepLength = times[node + 1] - times[node];
      const residual = linearisation.moveTo(this, x, !this.traces && (this.share > 0 || this.parts.watches));
      // The trapezoid rule's correction to the last step.
      if (node > 0)
        this.logWeight +=
          0.5 * (operator.growth + linearisation.leaving - growth) * (times[node] - times[node - 1]);
      this.logWeight = Math.min(this.logWeight, MOST_LOG_WEIGHT);
      this.integral += this.share * residual.value * this.weight;
      for (let n = 0; n < conditions.length; n++) conditions[n].read?.(x, residual);
      visit?.(residual);

      for (let n = 0; n < conditions.length; n++) conditions[n].choose?.(x);
      let jumped = false;
      for (let n = 0; n < conditions.length && this.survival > 0 && this.nextRegime < 0; n++)
        if (conditions[n].jump?.(x)) jumped = true;
      if (this.survival === 0) return;
      if (this.nextRegime >= 0) {
        jumped = this.switchRegime(x);
        if (!jumped) return;
        ({ linearisation, conditions } = this);
        ({ operator } = linearisation);
      }
      if (jumped) linearisation.moveTo(this, x, false);
      growth = operator.growth + linearisation.leaving;

      this.noise.update(operator);
      for (let n = 0; n < conditions.length; n++) conditions[n].depart?.(x);
      this.parts.stepper.step(x, random);
      const half = 0.5 * growth * (times[node + 1] - times[node]);
      this.logWeight += half;
      for (let n = 0; n < conditions.length; n++) conditions[n].cross?.(x, times[node + 1]);
      this.logWeight += half;
      if (this.survival === 0) return;

      this.t = times[node + 1];
      this.onDate = isDate[node + 1] > 0;
      if (this.nextRegime >= 0) {
        this.node++;
        if (!this.switchRegime(x)) return;
        ({ linearisation, conditions } = this);
        ({ operator } = linearisation);
      }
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

  /** The nth of some such walks. Every second one starts in another equation, since a right to switch may lead there. */
  traceAround(n: number, x: Float64Array, visit: () => void): void {
    const equation = n % 2 === 0 ? this.equation : (n >> 1) % this.linearisations.length;
    if (this.linearisation.otherComponents?.land(equation, { t: this.grid.times[0] }, x) === false) return;
    this.startingIn(equation, () => this.trace(x, visit));
  }

  /** After a walk to T: its sample of the defect correction. */
  correctionAtEnd(x: Float64Array): number {
    const linearisation = this.linearisations[this.reached];
    if (!linearisation.hasMismatch || this.survival === 0) return this.integral;
    return this.integral + this.weight * linearisation.mismatchAt(x).value;
  }

  /** One sample of the defect correction at a point. */
  correctionFrom(start: Place, cells: number, random: Random, choosing?: Choosing): number {
    const x = start.x.slice();
    this.draw(legOf(this.linearisation.context, start, cells), random);
    this.walk(x, undefined, choosing);
    return this.correctionAtEnd(x);
  }

  /** The same for any equation of the system, just after any date. */
  correctionOf(equation: number, start: Place, cells: number, random: Random): number {
    const x = start.x.slice();
    if (this.linearisation.otherComponents?.land(equation, start, x) === false) return 0;
    return this.startingIn(equation, () => {
      this.draw({ ...legOf(this.linearisation.context, start, cells), afterDate: true }, random);
      this.walk(x);
      return this.correctionAtEnd(x);
    });
  }
}
