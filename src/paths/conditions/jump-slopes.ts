import { clear } from '../../core/arrays.js';
import { pulledIn } from '../../core/model/space/enclosure.js';
import { Jet } from '../../core/model/jet.js';
import type { JumpLaw } from '../../core/model/jump-laws.js';
import { Outcome } from '../../core/model/jumps-and-events.js';
import { StratifiedDraws } from '../../core/sampling/draws.js';
import { Random } from '../../core/sampling/random.js';
import type { Path } from '../equation/path.js';
import type { BackStep } from './condition.js';
import { differenceData } from './data-slopes.js';

/** A landing is differenced over this many of a sweep's steps in x, in all coordinates at once. */
const SLOPE_STEPS = 100;

/** What jumps add to the gradient in a step of a sweep. It takes each coordinate's landing to depend on that coordinate alone. */
export class JumpSlopes {
  private readonly random = new Random();
  private readonly draws = new StratifiedDraws(this.random);
  private readonly outcome: Outcome;
  private readonly own: Jet;
  private readonly vectors: Record<'x' | 'near' | 'place' | 'stretches' | 'change' | 'moved', Float64Array>;

  constructor(private readonly path: Path) {
    const { context, approximation } = path.linearisation;
    const vector = (): Float64Array => new Float64Array(context.model.d);
    this.outcome = new Outcome(context.model);
    this.own = new Jet(approximation.wide);
    this.vectors = {
      x: vector(),
      near: vector(),
      place: vector(),
      stretches: vector(),
      change: vector(),
      moved: vector(),
    };
  }

  /** The step's value has the jumps already, so `jet` keeps that. */
  add(step: BackStep, jet: Jet): void {
    const { own, path } = this;
    const { x, near, change, moved } = this.vectors;
    const { model } = path.linearisation.context;
    own.value = jet.value;
    own.gradient.set(jet.gradient);
    moved.set(step.end);
    x.set(step.end);
    pulledIn(model, path, x);
    for (let i = 0; i < x.length; i++) near[i] = x[i] + SLOPE_STEPS * step.steps[i];
    pulledIn(model, path, near);
    clear(change);
    this.random.seed(path.linearisation.point.key++);
    // Each row has two ends, which share the draws between them.
    model.jumps.forEach((jump, k) => this.addJump(jump, path.linearisation.jumps!.counts[k] / 2, step, jet));
    step.jetAt(moved);
    jet.value = own.value;
    for (let i = 0; i < x.length; i++) jet.gradient[i] += step.h * change[i];
  }

  private addJump(jump: JumpLaw, count: number, { h, steps, jetAt }: BackStep, jet: Jet): void {
    const { own, path, draws, outcome } = this;
    const { x, near, place, stretches, change, moved } = this.vectors;
    const { gain } = path.linearisation.jumps!;
    const weight = jump.rate(path, x) / count;
    let total = 0;
    draws.open(count);
    for (let n = 0; n < count && weight > 0; n++) {
      jump.to(path, near, stretches, draws.moveTo(n));
      jump.to(path, x, place, draws.moveTo(n));
      for (let i = 0; i < x.length; i++) {
        stretches[i] = near[i] === x[i] ? 1 : (stretches[i] - place[i]) / (near[i] - x[i]);
        if (!jump.compensated) continue;
        moved[i] -= h * weight * (place[i] - x[i]);
        change[i] -= weight * (stretches[i] - 1) * own.gradient[i];
      }
      outcome.land(path, place);
      const lasts = outcome.ended ? 0 : 1;
      gain.measure(jump, path, x, own.value, outcome.paid + lasts * jetAt(place).value);
      total += gain.value / count;
      for (let i = 0; i < x.length; i++)
        change[i] +=
          weight * (gain.here * own.gradient[i] + lasts * gain.there * stretches[i] * jet.gradient[i]);
    }
    if (jump.constantRate !== undefined) return;
    differenceData(jump.rate, path.linearisation.context.model, { t: path.t, x }, steps, jet);
    for (let i = 0; i < x.length; i++) change[i] += total * jet.gradient[i];
  }
}
