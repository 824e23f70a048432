import { terminalOf } from '../core/calling/evaluator.js';
import { Meter } from '../core/calling/meter.js';
import { UNSET } from '../core/doubles.js';
import { pointwise, type Clock, type Data } from '../core/model/functions.js';
import { Events, Outcome } from '../core/model/jumps-and-events.js';
import type { Model } from '../core/model/model.js';
import { Random } from '../core/sampling/random.js';
import { Bridges, type WallVisitor } from '../paths/conditions/boundary/bridges.js';
import type { LocalTime } from '../paths/conditions/boundary/local-time.js';
import { OwnNoise } from '../paths/conditions/boundary/own-noise.js';
import { Motion } from './motion.js';
import { Payments } from './payments.js';

/** With no end, a path that has nothing more to record is cut once its discount is below this. */
const LEAST_DISCOUNT = 1e-4;

/** The times at which every path has a node, from t0 to its horizon, and the index of each among the recorded ones, or −1. */
export interface Schedule {
  stops: number[];
  slots: number[];
  /** The coarsest steps over the horizon. */
  steps: number;
}

/** Follows paths as they happen. One leaves through a wall once the chance of its Brownian bridges to stay falls below a uniform draw. */
export class PathSimulator implements Clock, WallVisitor {
  t = UNSET;
  node = 0;
  survival = UNSET;
  readonly heat = 1;
  readonly x: Float64Array;
  readonly payments: Payments;
  /** When the last path ended before its horizon, or NaN. */
  end = NaN;
  private readonly motion: Motion;
  private readonly events: Events;
  private readonly outcome: Outcome;
  private readonly terminal: Data;
  private readonly exerciseDates: Set<number>;
  private readonly bridges: Bridges | null = null;
  private readonly noise: OwnNoise | null = null;
  private readonly random = new Random();
  private threshold = UNSET;
  private readonly exitPlace: Float64Array;

  /** The model is confined, so that its g has all that happens at T. */
  constructor(
    private readonly model: Model,
    private readonly schedule: Schedule,
    private readonly stoppingRule: ((clock: Clock, x: Float64Array) => number) | null,
  ) {
    [this.x, this.exitPlace] = [model.x0.slice(), model.x0.slice()];
    this.payments = new Payments(model);
    this.motion = new Motion(model);
    this.events = new Events(model);
    this.outcome = new Outcome(model);
    this.terminal = pointwise(terminalOf(model, new Meter()));
    this.exerciseDates = new Set(model.exercise?.dates);
    if (model.walls.length === 0) return;
    this.noise = new OwnNoise(model);
    this.bridges = new Bridges(model, this.noise, this.motion.isProportional);
  }

  exit(n: number, chance: number): number {
    if (this.survival * (1 - chance) > this.threshold) return chance;
    const { after, clock, contact } = this.bridges!;
    this.payments.pay(after.walls[n].data(clock, contact));
    this.exitPlace.set(contact);
    this.end = clock.t;
    return 1;
  }

  reflect(n: number, localTime: LocalTime): void {
    const { after, clock, contact } = this.bridges!;
    this.payments.pay(localTime.weighted(0) * after.walls[n].data(clock, contact));
  }

  private settle({ paid, ended }: Outcome): void {
    this.payments.pay(paid);
    if (ended) this.end = this.t;
    else this.payments.read(this, this.x);
  }

  get isAlive(): boolean {
    return Number.isNaN(this.end);
  }

  private mayStop(): void {
    const { stoppingRule, model } = this;
    if (!stoppingRule || !this.isAlive || !(model.exercise!.dates === null || this.exerciseDates.has(this.t)))
      return;
    const payoff = stoppingRule(this, this.x);
    if (!Number.isNaN(payoff)) this.settle({ paid: payoff, ended: true } as Outcome);
  }

  private step(next: number, merged: number): void {
    const { x, motion, payments, bridges, model } = this;
    const dt = next - this.t;
    payments.depart(dt);
    this.noise?.moveTo(this, this.x);
    bridges?.depart(this, x);
    motion.diffuse(this, x, dt, merged);
    bridges?.cross(this, x, next, this);
    if (!this.isAlive) {
      // The step has paid for half its length, and lasted until the exit.
      payments.arrive(2 * (this.end - this.t) - dt);
      return x.set(this.exitPlace);
    }
    if (!bridges) model.domain?.project(x);
    this.t = next;
    this.node++;
    payments.read(this, x);
    payments.arrive(dt);
    while (this.isAlive && motion.jump(this, x, this.outcome)) this.settle(this.outcome);
  }

  /** Follows the path that `keys` name, on this many `times` the coarsest steps. `record` gets each slot in turn. */
  run(keys: number[], times: number, merged: number, record?: (slot: number) => void): void {
    const { x, model, events, payments } = this;
    const { stops, slots, steps } = this.schedule;
    const horizon = stops.at(-1)! - stops[0];
    const lastSlot = slots.findLastIndex((slot) => slot >= 0);
    x.set(model.x0);
    [this.t, this.node, this.survival, this.end] = [stops[0], 0, 1, NaN];
    this.threshold = this.random.seed(...keys).uniform();
    this.motion.begin(...keys);
    payments.begin();
    payments.read(this, x);
    for (let n = 0; n < stops.length; n++) {
      if (slots[n] >= 0) record?.(slots[n]);
      if (n === stops.length - 1) break;
      this.mayStop();
      if (this.isAlive && events.on(this)) {
        events.pass(this, x);
        this.settle(events);
        this.motion.interrupt();
      }
      const length = stops[n + 1] - stops[n];
      const count = times * Math.ceil((steps * length) / horizon - 1e-9 || 1);
      for (let k = 1; k <= count && this.isAlive; k++) {
        if (model.endless && n >= lastSlot && !(payments.isLinear && payments.discount > LEAST_DISCOUNT))
          break;
        this.step(k === count ? stops[n + 1] : stops[n] + (k * length) / count, merged);
        if (k < count) this.mayStop();
      }
    }
    if (!this.isAlive || !payments.isLinear) return;
    payments.pay(this.terminal({ t: model.T }, x));
  }
}
