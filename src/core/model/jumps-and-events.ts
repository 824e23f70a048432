import { UNSET } from '../doubles.js';
import type { Jump } from '../api/problem.js';
import { Mark } from '../mark.js';
import type { WallLink } from './space/face.js';
import { enclosureAt } from './space/enclosure.js';
import type { Clock } from './functions.js';
import type { EventRule, PriceLaw } from './jump-laws.js';
import type { Model } from './model.js';

// What a jump or a dated event does to a path.

/** The outcome of a jump or an event: what it paid, and whether the path is over. */
export class Outcome {
  paid = UNSET;
  ended = false;
  /** Set if it has ended beyond a wall that hands it over to other equations. The point then stays where it has landed. */
  link: WallLink | undefined;

  constructor(private readonly model: Model) {}

  protected clear(): void {
    this.paid = 0;
    this.ended = false;
    this.link = undefined;
  }

  /** Sets it to that of a jump to `x`. */
  land(clock: Clock, x: Float64Array): void {
    this.clear();
    this.addLanding(clock, x);
  }

  /** Beyond an absorbing wall a path ends on the wall's value there. Beyond any other edge it is put back, and pays the flux. */
  protected addLanding(clock: Clock, x: Float64Array): void {
    const { domain, walls } = enclosureAt(this.model, clock);
    if (!domain || domain.contains(x)) return;
    const crossed = walls.filter(({ face }) => face.distance(x) < 0);
    const absorbing = crossed.find(({ absorbs }) => absorbs);
    this.ended = absorbing !== undefined;
    if (absorbing) this.paid += absorbing.data(clock, x);
    this.link = absorbing?.link;
    if (this.link) return;
    for (const { face, data } of absorbing ? [] : crossed) {
      const outside = x.slice();
      face.snap(x);
      const depth = Math.hypot(...x.map((entry, i) => entry - outside[i]));
      this.paid += depth * data(clock, domain.project(x.slice()));
    }
    domain.project(x);
  }
}

/** Takes a point through the events of a date. */
export class Events extends Outcome {
  private readonly dates: Float64Array;
  private readonly byDate: EventRule[][];
  /** The date that was last passed. Paths pass them in order, so the search starts there. */
  private index = 0;
  private readonly next: Float64Array;

  constructor(model: Model) {
    super(model);
    this.next = new Float64Array(model.d);
    const byDate = new Map(eventDatesOf(model).map((date): [number, EventRule[]] => [date, []]));
    for (const event of model.events) for (const date of event.dates) byDate.get(date)!.push(event);
    this.dates = Float64Array.from(byDate.keys());
    this.byDate = [...byDate.values()];
  }

  /** Whether there are events at this time. */
  on({ t }: Clock): boolean {
    const { dates } = this;
    if (this.index >= dates.length || t < dates[this.index]) this.index = 0;
    while (this.index < dates.length - 1 && dates[this.index] < t) this.index++;
    return dates.length > 0 && dates[this.index] === t;
  }

  /** Moves `x`, and sets the outcome. */
  pass(clock: Clock, x: Float64Array): void {
    const { next } = this;
    const events = this.on(clock) ? this.byDate[this.index] : null;
    this.clear();
    for (let n = 0; events && n < events.length && !this.ended; n++) {
      const event = events[n];
      if (event.pays) this.paid += event.pays(clock, x);
      if (event.ends?.(clock, x)) this.ended = true;
      else if (event.to && event.to(clock, x, next) !== false) {
        for (let i = 0; i < x.length; i++) x[i] = next[i];
        this.addLanding(clock, x);
      }
    }
  }

  /** u just before a date's events, from u just after them. */
  before(clock: Clock, after: (x: Float64Array) => number): (x: Float64Array) => number {
    const moved = this.next.slice();
    return (x) => {
      moved.set(x);
      this.pass(clock, moved);
      return this.paid + (this.ended ? 0 : after(moved));
    };
  }
}

/** The dates of all events, in order. */
export const eventDatesOf = ({ events }: Model): number[] =>
  [...new Set(events.flatMap(({ dates }) => dates))].sort((a, b) => a - b);

/** Those that paths meet. Events at T are part of g. */
export const eventDatesBeforeT = (model: Model): number[] =>
  eventDatesOf(model).filter((date) => date < model.T);

const PRICES = new Mark<(d: number) => PriceLaw>('price-jumps');

/** Ties a law to a jump's two functions. It travels with them when they are spread. */
export function withPriceLaw(jump: Jump, law: (d: number) => PriceLaw): Jump {
  for (const half of [jump.rate as object, jump.to]) PRICES.attach(half, law);
  return jump;
}

/** The law, provided that neither function has been replaced. */
export const priceLawOf = ({ rate, to }: Jump, d: number): PriceLaw | undefined =>
  PRICES.ofPair(rate, to)?.(d);
