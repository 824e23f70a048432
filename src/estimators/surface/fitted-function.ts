import { clear } from '../../core/arrays.js';
import { terminalOf } from '../../core/calling/evaluator.js';
import { Meter } from '../../core/calling/meter.js';
import { absorbingWallAt } from '../../core/input/boundary/inside.js';
import type { BatchFunction, Clock } from '../../core/model/functions.js';
import { Jet } from '../../core/model/jet.js';
import { Events } from '../../core/model/jumps-and-events.js';
import { Layout, readsOf } from '../../core/model/layout.js';
import { horizonOf, type Model, type Start } from '../../core/model/model.js';
import { pulledIn } from '../../core/model/space/enclosure.js';
import { Stencil, Steps } from '../../core/sampling/stencil.js';
import { formOf } from '../../fits/index.js';
import { onScalars } from '../../numerics/workspace.js';
import { DATA_STEP, type Fit } from '../../paths/approximation/approximation.js';
import type { Context } from '../../paths/approximation/context.js';
import { datesOf } from '../../paths/conditions/index.js';
import { OtherComponents } from '../../paths/equation/other-components.js';
import { PointEvaluator } from '../../paths/equation/point-evaluator.js';
import { lengthsOfTerminal } from '../maturity.js';

/**
 * A fit as users meet it, with the derivatives up to one order. Where the data say what u is, they take its place: at T, on a
 * Dirichlet wall, and where the payoff is above it. On the date of an event it is the value just before. With no fit it is g.
 */
export class FittedFunction {
  readonly layout: Layout;
  private readonly evaluator: PointEvaluator | null;
  private readonly exercise: Model['exercise'];
  private readonly events: Events;
  private readonly jet: Jet;
  private readonly terminal: BatchFunction;
  private readonly stencil: Stencil;
  private readonly steps: Steps;

  /** The model and the starts are as the samplers meet them. One that `isInLoop` is worth a WebAssembly memory of its own. */
  constructor(
    private readonly model: Model,
    starts: Start[],
    fit: Fit | null,
    private readonly order: 0 | 1 | 2,
    isInLoop = false,
  ) {
    const meter = new Meter();
    const layout = (this.layout = new Layout(model.d, readsOf(order > 0, order > 1)));
    // No generator is applied here, so a dense σ should cost nothing.
    const horizon = horizonOf(model, starts);
    const undriven = (own: Model): Context => ({
      model: { ...own, sigma: { ...own.sigma, columns: 0, relative: undefined } },
      starts,
      horizon,
      dates: datesOf(model),
      layout,
      worthless: -Infinity,
      allocate: isInLoop ? undefined : onScalars,
      meter,
      formOf,
    });
    const context = undriven(model);
    const otherComponents =
      fit && model.equations.length > 0 ? new OtherComponents(model.equations.map(undriven), fit) : null;
    this.exercise = (otherComponents?.tie(context) ?? context).model.exercise;
    this.evaluator = fit && new PointEvaluator(context, fit, layout);
    this.events = new Events(model);
    this.jet = new Jet(layout);
    this.terminal = terminalOf(model, meter);
    this.stencil = new Stencil(layout);
    this.steps = new Steps(
      fit
        ? Float64Array.from(fit.spread)
        : lengthsOfTerminal(this.terminal, model.T, Float64Array.from(starts[0].x)),
      fit?.proportional ?? false,
    );
    this.steps.factor = DATA_STEP;
  }

  /** The fit itself, just after any date. At T it is g. The jet is reused. */
  goingOnAt(clock: Clock, x: Float64Array): Jet {
    const { evaluator, jet } = this;
    if (!evaluator || clock.t >= this.model.T) this.difference(this.terminal, clock, x);
    else {
      evaluator.jetAt(clock, x, this.order > 0);
      evaluator.readJet(jet.entries);
    }
    return jet;
  }

  /** The jet is reused. */
  jetAt(clock: Clock, x: Float64Array): Jet {
    const { evaluator, model, jet, exercise } = this;
    const { walls } = model;
    if (evaluator && clock.t < model.T && this.events.on(clock)) {
      const before = this.events.before(clock, (y) => evaluator.jetAt(clock, y).value);
      const data: BatchFunction = (_, points, out, offset) =>
        points.forEach((y, p) => (out[offset + p] = before(pulledIn(model, clock, y.slice()))));
      this.difference(data, clock, x);
    } else this.goingOnAt(clock, x);
    if (walls.length > 0) jet.value = absorbingWallAt(model, clock, x)?.data(clock, x) ?? jet.value;
    if (
      exercise &&
      clock.t < model.T &&
      exercise.dates?.includes(clock.t) !== false &&
      exercise.payoff(clock, x) > jet.value
    ) {
      const payoff: BatchFunction = (_, points, out, offset) =>
        points.forEach(
          (y, p) => (out[offset + p] = exercise.payoff(clock, pulledIn(model, clock, y.slice()))),
        );
      this.difference(payoff, clock, x);
    }
    return jet;
  }

  private difference(data: BatchFunction, clock: Clock, x: Float64Array): void {
    clear(this.jet.entries);
    this.stencil.addDifferences(data, clock, x, this.steps.at(x), this.jet.entries);
  }
}
