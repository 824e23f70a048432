import { countUpTo } from '../../../core/arrays.js';
import type { Meter } from '../../../core/calling/meter.js';
import { UNSET } from '../../../core/doubles.js';
import { eventDatesBeforeT, Events, type Outcome } from '../../../core/model/jumps-and-events.js';
import type { Model } from '../../../core/model/model.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { Random } from '../../../core/sampling/random.js';
import type { Tilt } from '../../../core/sampling/tilt.js';
import { diffusionOf } from '../../../diffusions/select.js';
import type { Diffusion, Move } from '../../../diffusions/stepping/diffusion.js';
import { hasExactExits } from '../../../paths/conditions/boundary/images.js';
import { PathMove } from '../../../paths/walking/path-move.js';
import type { Inspection, AffineDrift, PlainFacts } from '../plan.js';
import { LinearDriver } from './linear-driver.js';
import { PlainJumps } from './plain-jumps.js';
import { PlainPath, type Handover } from './plain-path.js';
import { PlainWalls } from './plain-walls.js';

const SAME_LENGTH = 1e-11;
/** A time within this part of a step from a node is on it. */
const ON_GRID = 1e-6;
/** A linear f may be audited on one step in this many. */
const AUDITED_STEPS = 8;

/** Whether a compensator's flow can be taken apart from the process's own step, with no bias. */
const commutes = ({ mu, sigma }: Model, { shift, growth }: AffineDrift, proportional: boolean): boolean =>
  proportional
    ? shift.every((entry) => entry === 0)
    : mu.constant && sigma.constant && growth.every((entry) => entry === 0);

export type PlainLeg = Pick<Move, 't' | 'dt' | 'steps' | 'merged'>;

/** Follows the problem's own process from each date or jump to the next, over even steps. */
export class PlainWalker extends PlainPath {
  /** Whether one step of any length has no bias. */
  readonly exact: boolean;
  readonly walls: PlainWalls | null;
  /** Set if the path takes f with it. */
  readonly driver: LinearDriver | null;
  /** Sees each step before the walls act on it. */
  onStep: ((from: Float64Array, to: Float64Array) => void) | null = null;
  private readonly isBare: boolean;
  private readonly diffusion: Diffusion;
  private readonly move: PathMove;
  private readonly events: Events;
  private readonly dates: Float64Array;
  /** The ends of the stretch that is being walked. */
  private since = UNSET;
  private until = UNSET;
  private readonly jumps: PlainJumps | null;
  private readonly origin: Float64Array;

  /** `coarsest` is the steps over the horizon before any refinement. With a `tilt`, each walk must be on that stream, which the caller begins. */
  constructor(
    readonly model: Model,
    inspection: Inspection,
    { compensators, linear }: Pick<PlainFacts, 'compensators' | 'linear'>,
    meter: Meter,
    public coarsest = inspection.process.eulerSteps,
    private readonly tilt: Tilt | null = null,
  ) {
    const { process, equation } = inspection;
    super(equation.slope, inspection.scales.guess);
    const { proportional, exact } = process.diffusion;
    const walled = model.walls.length > 0;
    this.diffusion = diffusionOf(model, meter, process.euler, process.edges);
    this.driver = linear ? new LinearDriver(model, this, linear, meter) : null;
    this.exact =
      exact &&
      !this.driver?.acts &&
      (!walled || hasExactExits(model, proportional)) &&
      model.jumps.every(
        ({ compensated }, k) =>
          !compensated || (compensators[k] && commutes(model, compensators[k], proportional)),
      );
    this.walls = walled ? new PlainWalls(model, this, proportional, this.exact) : null;
    this.move = new PathMove(model.d);
    this.events = new Events(model);
    this.dates = Float64Array.from(eventDatesBeforeT(model));
    this.jumps =
      model.jumps.length > 0
        ? new PlainJumps(model, this, inspection, compensators, meter.timer(), tilt)
        : null;
    this.origin = new Float64Array(model.d);
    this.isBare = this.exact && !this.walls && !this.jumps;
  }

  /** The normals that a step draws. */
  countNormals(): number {
    let total = 0;
    const counting = new (class extends Random {
      override normals(out: Float64Array, count: number): void {
        total += count;
        super.normals(out, count);
      }
    })();
    Object.assign(this.move, { t: this.model.t0, dt: this.model.T - this.model.t0, merged: 1, split: NaN });
    attempt(() => this.diffuse(this.model.x0.slice(), counting.seed(0)), undefined);
    return total;
  }

  /** All that an equation has been paid on the last leg, as of its end. */
  paymentsTo(equation: number): number {
    return this.payments + (this.driver ? this.driver.paid[equation] : 0);
  }

  /** Moves `x` over a leg, or as far as the conditions let it. Events at its start act, and those at its `end` do not. */
  walk(x: Float64Array, leg: PlainLeg, random: Random, end = leg.t + leg.dt): void {
    this.begin(leg.t, leg, random, end);
    this.follow(x, leg, random, false);
  }

  /** Takes over from another equation, on the steps that are left of the leg. `outcome` is for this one's walls. */
  resume(
    x: Float64Array,
    leg: PlainLeg,
    random: Random,
    { t, isAfterDate }: Handover,
    outcome: Outcome,
  ): void {
    this.begin(t, leg, random, leg.t + leg.dt);
    this.since = Math.max(leg.t, this.dates[countUpTo(this.dates, t) - 1] ?? leg.t);
    outcome.land(this, x);
    this.pay(this, outcome.paid);
    if (outcome.link) this.handOver(outcome.link, 1, this, x, this, x, isAfterDate);
    if (outcome.ended) this.survival = 0;
    this.follow(x, leg, random, isAfterDate);
  }

  private begin(t: number, leg: PlainLeg, random: Random, end: number): void {
    this.survival = this.likelihood = 1;
    this.paid = this.node = this.handoverCount = 0;
    this.t = this.since = t;
    this.move.dt = NaN;
    this.end = end;
    this.stream = random;
    this.driver?.paid.fill(0);
    this.jumps?.begin(t === leg.t ? leg : { t, dt: end - t }, random);
  }

  private follow(x: Float64Array, leg: PlainLeg, random: Random, isAfterDate: boolean): void {
    const { dates, jumps, events } = this;
    let date = countUpTo(dates, this.t);
    if (date > 0 && dates[date - 1] === this.t && !isAfterDate) date--;
    while (this.survival > 0) {
      const nextDate = date < dates.length ? dates[date] : Infinity;
      const nextJump = jumps?.nextTime ?? Infinity;
      this.until = Math.min(nextDate, nextJump, this.end);
      if (this.isBare) this.stepExactly(x, random);
      else this.walkStretch(x, leg, random);
      if (this.t === this.end || this.survival === 0) return;
      this.since = this.t;
      if (nextJump < nextDate) jumps!.jump(x);
      else {
        date++;
        events.pass(this, x);
        this.settle(events, x);
      }
      if (this.survival > 0) jumps?.keepAbove(x);
    }
  }

  private moveTo(next: number): void {
    const { move } = this;
    move.t = this.t;
    // Even dates differ by rounding, and a process keeps what it has worked out for a length.
    if (!(Math.abs(next - this.t - move.dt) < SAME_LENGTH * move.dt)) move.dt = next - this.t;
  }

  /** One exact step, on which nothing else acts. */
  private stepExactly(x: Float64Array, random: Random): void {
    if (this.until === this.t) return;
    this.moveTo(this.until);
    this.diffuse(x, random);
    this.t = this.until;
    if (this.node++ % AUDITED_STEPS === 0) this.driver?.audit(x, this.move.dt);
  }

  private walkStretch(x: Float64Array, leg: PlainLeg, random: Random): void {
    const { walls, driver, coarsest, move, since, until } = this;
    const length = until - since;
    if (until === this.t) return;
    const acts = driver?.acts;
    if (driver) driver.isCurrent = false;
    // A refinement doubles the steps of every stretch.
    const steps = this.exact ? 1 : Math.ceil((coarsest * length) / leg.dt) * (leg.steps / coarsest);
    const first = Math.min(steps, 1 + Math.floor((steps * (this.t - since)) / length + ON_GRID));
    for (let step = first; step <= steps && this.survival > 0; step++, this.node++) {
      const next = step === steps ? until : since + (step * length) / steps;
      this.moveTo(next);
      move.merged = this.exact ? 1 : leg.merged;
      move.split = move.merged === 2 ? 0.5 : NaN;
      if (acts) driver.depart(x, move.dt);
      walls?.depart(x);
      if (this.onStep) this.origin.set(x);
      if (this.jumps) this.stepWithJumps(this.jumps, x, random);
      else this.diffuse(x, random);
      this.onStep?.(this.origin, x);
      walls?.cross(x, next);
      this.t = next;
      if (acts) driver.arrive(x, move.dt);
      if (this.node % AUDITED_STEPS === 0) driver?.audit(x, move.dt);
    }
  }

  private diffuse(x: Float64Array, random: Random): void {
    const { move } = this;
    const { start, end } = move;
    const { diffusion } = this;
    if (diffusion.stepInPlace && !this.tilt) {
      for (let part = 0; part < move.merged; part++) diffusion.stepInPlace(x, move, random);
      return;
    }
    for (let i = 0; i < x.length; i++) start[i] = x[i];
    this.tilt?.step(move.dt, move.merged);
    move.follow(diffusion, random);
    if (this.tilt) this.likelihood *= this.tilt.reweigh();
    for (let i = 0; i < x.length; i++) x[i] = end[i];
  }

  /** Strang's splitting. The jumps have a stream of their own, so that a merged step draws as its two halves would. */
  private stepWithJumps(jumps: PlainJumps, x: Float64Array, random: Random): void {
    const { origin } = this;
    const { dt, merged } = this.move;
    for (let i = 0; i < x.length; i++) origin[i] = x[i];
    if (!this.exact) jumps.compensate(x, dt / 2);
    this.diffuse(x, random);
    jumps.compensate(x, this.exact ? dt : dt / 2);
    for (let part = 0; part < merged; part++) jumps.addDrawn(origin, x, dt / merged);
    if (jumps.times.growth > 0) this.likelihood *= Math.exp(jumps.times.growth * dt);
  }
}
