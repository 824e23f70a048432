import { dot, drawnBySize, range } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import type { Meter } from '../../../core/calling/meter.js';
import { BrokenAssumption } from '../../../core/signals.js';
import type { BatchFunction } from '../../../core/model/functions.js';
import { Outcome } from '../../../core/model/jumps-and-events.js';
import { withWallValues } from '../../../core/model/mapping.js';
import type { Model } from '../../../core/model/model.js';
import { Random } from '../../../core/sampling/random.js';
import { diffusionOf, takesEulerSteps } from '../../../diffusions/select.js';
import type { Inspection, LinearForm } from '../plan.js';
import { liesOnLine, trialValue } from './linear-driver.js';
import type { Handover } from './plain-path.js';
import { PlainWalker, type PlainLeg } from './plain-walker.js';

// Plain paths of a system whose walls hand over to other equations, as a knock-in does. A Brownian bridge hands over a part of the
// path at every step. One of those exits is drawn by its weight, and goes on for them all, on the draws that followed it. Where the
// equations move alike, that choice adds next to no noise.

/** A path that has been handed over this often is in a circle of walls. */
const MOST_LINKS = 10_000;

/** An equation by itself, as its own paths meet it. */
function walkerOf(
  own: Model,
  whole: Inspection,
  linear: LinearForm,
  meter: Meter,
  steps: number,
): PlainWalker {
  const zeros = new Float64Array(own.equation!.count);
  const model = withWallValues({ ...own, equations: [] }, () => zeros);
  const { process, constraints } = whole;
  const inspection = {
    ...whole,
    process: {
      ...process,
      euler: takesEulerSteps(model),
      edges: [],
      diffusion: { ...process.diffusion, exact: false, proportional: diffusionOf(model, meter).proportional },
    },
    constraints: { ...constraints!, intensities: constraints!.intensities.slice(0, own.jumps.length) },
  };
  return new PlainWalker(
    model,
    inspection,
    { compensators: own.jumps.map(() => null), linear },
    meter,
    steps,
  );
}

/** It takes g with it too, so that nothing of a path is left at its end. */
export class PlainChain {
  readonly survival = 0;
  readonly likelihood = 1;
  private total = 0;
  private readonly walkers: PlainWalker[];
  private readonly terminals: BatchFunction[];
  private readonly outcomes: Outcome[];
  private readonly choices = new Random();
  private readonly points: Float64Array[] = [];
  private readonly payoff = new Float64Array(1);
  private readonly all: Float64Array;

  constructor(
    private readonly model: Model,
    inspection: Inspection,
    private readonly linear: LinearForm,
    meter: Meter,
    steps: number,
  ) {
    this.walkers = model.equations.map((own) => walkerOf(own, inspection, linear, meter, steps));
    this.terminals = model.equations.map((own) => terminalOf(own, meter));
    this.outcomes = this.walkers.map((walker) => new Outcome(walker.model));
    this.all = new Float64Array(model.equations.length);
  }

  paymentsTo(): number {
    return this.total;
  }

  /** The slopes of a wall's value in the equations' values, which must be all that it has of them. */
  private slopesAt({ link, clock, contact }: Handover): Float64Array {
    const { all, choices } = this;
    const { size } = this.linear;
    const level = link(clock, contact, all.fill(0));
    const slopes = all.map((_, k) => (link(clock, contact, all.fill(0).fill(size, k, k + 1)) - level) / size);
    for (const k of range(all.length)) all[k] = trialValue(choices.uniform(), size);
    if (!liesOnLine(link(clock, contact, all), level, dot(slopes, all))) throw new BrokenAssumption('linear');
    return slopes;
  }

  private terminalAt(equation: number, x: Float64Array): number {
    this.points[0] = x;
    this.terminals[equation](this.walkers[equation], this.points, this.payoff, 0);
    return this.payoff[0];
  }

  walk(x: Float64Array, leg: PlainLeg, random: Random): void {
    const { walkers, choices } = this;
    let [equation, factor] = [this.model.equation!.index, 1];
    let from: Handover | undefined;
    choices.seed(random.state[0], random.state[1]);
    this.total = 0;
    for (let links = 0; factor !== 0; links++) {
      if (links > MOST_LINKS) throw new BrokenAssumption('linear');
      const walker = walkers[equation];
      if (from) walker.resume(x, leg, random, from, this.outcomes[equation]);
      else walker.walk(x, leg, random);
      const weight = walker.survival * walker.likelihood;
      this.total +=
        factor * (walker.paymentsTo(0) + (weight === 0 ? 0 : weight * this.terminalAt(equation, x)));
      const handovers = walker.handovers.slice(0, walker.handoverCount);
      if (handovers.length === 0) return;
      const handover = drawnBySize(
        handovers.map((own) => own.weight),
        choices.uniform(),
      );
      from = handovers[handover.index];
      const slopes = this.slopesAt(from);
      const { index, total } = drawnBySize(slopes, choices.uniform());
      factor *= Math.sign(from.weight * slopes[index]) * handover.total * total || 0;
      equation = index;
      x.set(from.x);
      random.state.set(from.state);
    }
  }
}
