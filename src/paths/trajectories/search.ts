import { quantile } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import type { Start } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import type { Optima, Optimum } from '../approximation/optima.js';
import { costOf, Ddp, rangeOfCost, type Descent } from './ddp.js';
import type { Hamiltonian } from './hamiltonian.js';
import {
  distanceBetween,
  gradedTimes,
  LONGEST_STEP,
  resampled,
  standingAt,
  type Trajectory,
} from './trajectory.js';
import { randomStart } from './starts.js';
import { cheapestLuck, luckyOptimum, priceOfLuckFor } from './luck.js';
import { effortOf, temperatureOf } from './temperature.js';

// Multistart. A correction sees only its own paths, and would put a tight interval around any local optimum. So descents start from
// the random paths of `starts.ts`, until new starts stop finding new optima.

/** The steps of a search are doubled, within these counts and this many entries of their gains, until that moves the cost by less than this `part` of its range. */
const STEPS = { least: 32, most: 4096, entries: 3e5, part: 0.06 };
/** Knots at which H's curvature is taken. */
const KNOTS = 16;
const DESCENT: Descent = { iterations: 50, tolerance: 2e-4 };
/** Two trajectories within this `distanceBetween` are one optimum. A descent that comes as close ends there. */
const SAME_ROUTE = 0.12;
/** A descent from a random start takes these parts of its first steps. */
const FIRST_STEPS = [0.25, 0.5];
/** A route matters if it costs no more than the best by this many temperatures, or by this part of the cost's range, which noise may undo. */
const MATTERS = { temperatures: 7, part: 0.15 };
/** The routes that are kept, and the steps on which they are stored. */
const KEPT = { routes: 12, steps: 48 };
/**
 * A search has ended after this many starts in a row that found no new route that matters. Once any start has come to rest elsewhere,
 * it takes far more: the best way for an arm to swing is found by one start in sixty.
 */
const FRUITLESS = { alone: 40, amongOthers: 300 };

export const hasEnded = ({ fruitless, hasOthers }: Pick<Optima, 'fruitless' | 'hasOthers'>): boolean =>
  fruitless >= FRUITLESS[hasOthers ? 'amongOthers' : 'alone'];

/** Where luck can open a route, this share of the starts may buy it. */
const LUCKY_SHARE = 0.3;
/** A route of such a problem rests on luck too if noise seems to add this part to its cost. */
const LUCKY_NOISE = 0.25;

/** At a temperature of this many times the size of u, no route means anything. */
const HOTTEST = 100;

interface Route {
  trajectory: Trajectory;
  /** The same on the finer grid, where a descent that stopped short has gone on. */
  fine: Trajectory;
  optimum: Optimum;
}

/** A stored optimum in a Hamiltonian's coordinates. Only the level of its values is known. */
export function trajectoryOf(
  { lengths, sense, times }: Optima,
  { states, costates, cost }: Optimum,
): Trajectory {
  return {
    times,
    states: states.map((x) => Float64Array.from(x, (entry, i) => entry / lengths[i])),
    costates: costates.map((du) => Float64Array.from(du, (entry, i) => sense * entry * lengths[i])),
    values: new Float64Array(times.length).fill(cost),
  };
}

/** The local optimum near a guess, on the grid of `ddp`. */
export function refined(ddp: Ddp, guess: Trajectory, descent = DESCENT): Trajectory | null {
  const start = ddp.track(resampled(guess, ddp.times));
  return start && ddp.descend(start, descent, true);
}

export class Search {
  private readonly routes: Route[] = [];
  private readonly finer: Ddp;
  /** Descents have gains of their own, so that those of the best route stay. */
  private readonly explorer: Ddp;
  private hasExplored = false;
  private priceOfLuck: number | undefined;
  private starts = 0;
  private fruitless = 0;
  private hasOthers = false;
  private temperature = 0;

  private constructor(private readonly ddp: Ddp) {
    const { hamiltonian, times } = ddp;
    this.explorer = new Ddp(hamiltonian, times, KNOTS);
    this.finer = new Ddp(
      hamiltonian,
      gradedTimes(times[0], times.at(-1)!, 2 * (times.length - 1)),
      2 * KNOTS,
    );
  }

  /** Finds the nearest optimum, and steps that resolve it. Null if there are none within this work, or if noise drowns all routes. */
  static open(hamiltonian: Hamiltonian, { t, x }: Start, work: number): Search | null {
    const { lengths, d } = hamiltonian;
    const { T } = hamiltonian.equation.model;
    const start = Float64Array.from(x, (entry, i) => entry / lengths[i]);
    const on = (steps: number): Ddp => new Ddp(hamiltonian, gradedTimes(t, T, steps), KNOTS);
    // Euler's steps are stable while no rate exceeds 2 over their length.
    const stableSteps = (ddp: Ddp): number =>
      (LONGEST_STEP * (T - t) * quantile(ddp.rates(false), 0.9)) / 1.5 || 0;
    const first = on(STEPS.least);
    first.linearise(standingAt(start, first.times));
    const most = Math.min(STEPS.most, STEPS.entries / (d * d));
    let known: Trajectory | null = null;
    for (
      let steps = Math.max(STEPS.least, Math.ceil(stableSteps(first)));
      steps <= most && hamiltonian.work < work;
      steps *= 2
    ) {
      const search = new Search(on(steps));
      const { ddp, finer } = search;
      const guesses: Trajectory[] = known ? [known] : ddp.firstGuesses(start);
      const coarse = guesses.length > 0 ? ddp.descend(guesses[0], DESCENT) : null;
      known = coarse && refined(finer, coarse);
      if (!coarse || !known) continue;
      const isResolved =
        Math.abs(costOf(known) - costOf(coarse)) <=
        STEPS.part * (rangeOfCost(known) + Math.abs(known.values.at(-1)!));
      if ((isResolved || 2 * steps > most) && search.add(coarse, known, 2 * costOf(known) - costOf(coarse))) {
        search.routes[0].optimum.isNearest = true;
        return search.temperature < HOTTEST * hamiltonian.size ? search : null;
      }
    }
    return null;
  }

  /** Goes on with an earlier search. */
  static resume(hamiltonian: Hamiltonian, optima: Optima): Search {
    const { times, steps, routes, starts, fruitless, hasOthers, temperature } = optima;
    const search = new Search(new Ddp(hamiltonian, gradedTimes(times[0], times.at(-1)!, steps), KNOTS));
    for (const optimum of routes) {
      const guess = resampled(trajectoryOf(optima, optimum), search.ddp.times);
      search.routes.push({
        trajectory: hamiltonian.withLuck(optimum.priceOfLuck, () => search.ddp.track(guess)) ?? guess,
        fine: resampled(guess, search.finer.times),
        optimum: { ...optimum },
      });
    }
    return Object.assign(search, { starts, fruitless, hasOthers, temperature });
  }

  private knownRoute(trajectory: Trajectory): Route | undefined {
    return this.routes.find((route) => distanceBetween(route.trajectory, trajectory) < SAME_ROUTE);
  }

  /** Takes in a new optimum, as the search's grid has it and the finer one, and what it costs with no noise. */
  private add(trajectory: Trajectory, fine: Trajectory, quietCost: number): boolean {
    const { finer, routes } = this;
    const { hamiltonian, times } = finer;
    const { lengths, sense } = hamiltonian;
    const measure = (): number[] => [finer.noiseCosts(fine)[0], effortOf(hamiltonian, fine)[0]];
    const [noiseCost, effort] = finer.linearise(fine) ? attempt(measure, [NaN]) : [NaN];
    // A limited control cannot correct its noise on a crest, where Laplace's approximation then fails. Such a route rests on luck.
    const isLucky =
      this.priceOfLuck !== undefined &&
      (hamiltonian.priceOfLuck < Infinity || noiseCost > LUCKY_NOISE * rangeOfCost(fine));
    const cost = quietCost + (isLucky ? 0 : noiseCost);
    if (!Number.isFinite(cost)) return false;
    const { states, costates } = resampled(fine, gradedTimes(times[0], times.at(-1)!, KEPT.steps));
    const optimum = {
      cost,
      effort,
      finds: 1,
      ...(isLucky && { priceOfLuck: this.priceOfLuck }),
      states: states.map((y) => Array.from(y, (entry, i) => entry * lengths[i])),
      costates: costates.map((p) => Array.from(p, (entry, i) => (sense * entry) / lengths[i])),
    };
    routes.push({ trajectory, fine, optimum });
    routes.sort((a, b) => a.optimum.cost - b.optimum.cost);
    if (routes[0].optimum !== optimum || optimum.priceOfLuck) return true;
    this.temperature = temperatureOf(hamiltonian, fine, noiseCost);
    return true;
  }

  /** The local optimum that descent finds from a start, if that is new and may matter. */
  private descendFrom(start: Trajectory, best: Trajectory): Trajectory | null {
    const isKnown = (own: Trajectory): boolean =>
      costOf(own) >= costOf(this.knownRoute(own)?.trajectory ?? null);
    const goal =
      costOf(best) + Math.max(MATTERS.temperatures * this.temperature, MATTERS.part * rangeOfCost(best));
    const found = this.explorer.descend(
      start,
      { ...DESCENT, firstSteps: FIRST_STEPS, goal, isKnown },
      this.hasExplored,
    );
    const known = this.knownRoute(found);
    this.hasExplored = true;
    if (known) known.optimum.finds++;
    else this.hasOthers = true;
    return known || costOf(found) > goal ? null : found;
  }

  /** Refines an optimum, and keeps it unless it then proves to be a known one. One that the control cannot follow there may buy luck. */
  private keep(found: Trajectory): void {
    const { routes, finer, priceOfLuck } = this;
    const stays = (own: Trajectory | null): boolean =>
      own !== null && distanceBetween(resampled(own, found.times), found) < 2 * SAME_ROUTE;
    const unaided = refined(finer, found);
    const aided =
      priceOfLuck && !stays(unaided)
        ? finer.hamiltonian.withLuck(priceOfLuck, () => refined(finer, found))
        : null;
    const fine = stays(aided) ? aided : unaided;
    if (!fine) return;
    const twin = routes.find((route) => distanceBetween(route.fine, fine) < SAME_ROUTE);
    if (twin) return void twin.optimum.finds++;
    // Euler's steps are of first order, so Richardson's extrapolation doubles the change.
    const cost =
      costOf(fine) + (fine === unaided && stays(fine) && !priceOfLuck ? costOf(fine) - costOf(found) : 0);
    const trajectory = stays(fine) ? found : resampled(fine, found.times);
    finer.hamiltonian.withLuck(fine === aided ? priceOfLuck : undefined, () =>
      this.add(trajectory, fine, cost),
    );
    const kept = routes.slice(0, KEPT.routes).find((route) => route.fine === fine);
    if (kept && kept.optimum.cost - routes[0].optimum.cost <= MATTERS.temperatures * this.temperature)
      this.fruitless = 0;
  }

  /** The best route that needs no luck, from which starts leave. */
  private get anchor(): Trajectory {
    return this.routes.find(({ optimum }) => !optimum.priceOfLuck)!.trajectory;
  }

  /** Tries one more start. */
  private explore(random: Random): void {
    const { ddp, explorer, anchor, temperature } = this;
    const price = this.priceOfLuck && random.uniform() < LUCKY_SHARE ? this.priceOfLuck : undefined;
    this.starts++;
    this.fruitless++;
    const drawn = ddp.hamiltonian.withLuck(price && cheapestLuck(price), () =>
      randomStart(ddp, anchor, temperature, random),
    );
    const start = drawn && price ? luckyOptimum(explorer, drawn, price) : drawn;
    const found = start && ddp.hamiltonian.withLuck(price, () => this.descendFrom(start, anchor));
    if (found) this.keep(found);
    if (this.anchor !== anchor) ddp.linearise(this.anchor);
  }

  /** Tries starts until the search has ended, or the Hamiltonian has had this work. A `brief` one ends as if there were no other optima. */
  run(random: Random, work: number, brief = false): Optima {
    const { ddp } = this;
    ddp.linearise(this.anchor);
    this.priceOfLuck = priceOfLuckFor(ddp.hamiltonian, this.anchor, this.temperature);
    while (
      !hasEnded({ fruitless: this.fruitless, hasOthers: this.hasOthers && !brief }) &&
      ddp.hamiltonian.work < work
    )
      this.explore(random);
    return this.optima;
  }

  private get optima(): Optima {
    const { routes, starts, fruitless, hasOthers, temperature } = this;
    const { times, hamiltonian } = this.ddp;
    const { sense, lengths } = hamiltonian;
    return {
      sense,
      temperature,
      times: gradedTimes(times[0], times.at(-1)!, KEPT.steps),
      routes: routes.map(({ optimum }) => optimum).filter(({ isNearest }, k) => k < KEPT.routes || isNearest),
      steps: times.length - 1,
      lengths,
      starts,
      fruitless,
      hasOthers,
    };
  }
}
