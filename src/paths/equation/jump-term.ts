import { clamp, clear, dot, range, sum } from '../../core/arrays.js';
import { UNSET } from '../../core/doubles.js';
import type { Clock } from '../../core/model/functions.js';
import { Operator } from '../../core/model/jet.js';
import { VALUE } from '../../core/model/layout.js';
import type { JumpLaw } from '../../core/model/jump-laws.js';
import type { WallLink } from '../../core/model/space/face.js';
import { Outcome } from '../../core/model/jumps-and-events.js';
import { StratifiedDraws } from '../../core/sampling/draws.js';
import { Random } from '../../core/sampling/random.js';
import type { Approximation } from '../approximation/approximation.js';
import { EvaluationPoint } from '../approximation/evaluation-point.js';
import type { Context } from '../approximation/context.js';
import type { Row } from './residual.js';
import { gainsByPeriodising } from './periodising.js';

/**
 * A jump gets `perJump` draws for each time that it comes, and the jumps together at least `together`. Each is a power of 2. A path with
 * more jumps has as many more nodes, over which the noise of the `most` draws averages out.
 */
const DRAWS = { perJump: 1.5, together: 8, least: 2, most: 16 };
/** A gain is differenced over this part of the size of u. */
const NUDGE = 1e-6;

/** The draws over which each jump's mean is taken at a point. */
export const jumpDrawsOf = (intensities: number[], horizon: number): number[] =>
  intensities.map((intensity) => {
    const wanted = Math.max(DRAWS.perJump * intensity * horizon, DRAWS.together / intensities.length);
    return 2 ** Math.ceil(Math.log2(clamp(wanted, DRAWS.least, DRAWS.most)));
  });

/** The gain of a jump, and its slopes in u and in the value where it lands. */
export class Gain {
  value = UNSET;
  here = UNSET;
  there = UNSET;

  constructor(private readonly size: number) {}

  measure({ gain }: JumpLaw, clock: Clock, x: Float64Array, u: number, there: number): void {
    if (!gain) {
      this.value = there - u;
      this.here = -1;
      this.there = 1;
      return;
    }
    const nudge = NUDGE * this.size;
    this.value = gain(clock, x, u, there);
    this.here = (gain(clock, x, u + nudge, there) - this.value) / nudge;
    this.there = (gain(clock, x, u, there + nudge) - this.value) / nudge;
  }
}

/** One draw of a jump from a point. `weight` is its part of the rate. */
export class Landing {
  weight = UNSET;
  /** What the landing pays, and that plus ũ there. */
  paid = UNSET;
  value = UNSET;
  ended = false;
  link: WallLink | undefined;

  constructor(
    readonly jump: JumpLaw,
    readonly point: EvaluationPoint,
  ) {}
}

/** What jumps add to r: the mean of their gains over a few stratified draws. That has no bias, and its noise is the correction's. */
export class JumpTerm {
  readonly landings: Landing[];
  /** After `prepare`: the drift of the compensators. */
  readonly compensation: Operator;
  readonly gain: Gain;
  readonly counts: number[];
  private readonly periodised: boolean[];
  private readonly random = new Random();
  private readonly draws = new StratifiedDraws(this.random);
  private readonly outcome: Outcome;

  constructor(
    private readonly context: Context,
    private readonly approximation: Approximation,
  ) {
    const { model, intensities = [], horizon } = context;
    const { wide, extras, fit } = approximation;
    this.counts = jumpDrawsOf(intensities, horizon);
    this.periodised = model.jumps.map((jump, k) =>
      gainsByPeriodising(jump, context.starts[0], this.counts[k]),
    );
    this.landings = model.jumps.flatMap((jump, k) =>
      range(this.counts[k]).map(() => new Landing(jump, new EvaluationPoint(wide, extras))),
    );
    this.compensation = new Operator(wide);
    this.gain = new Gain(fit.frame.size);
    this.outcome = new Outcome(model);
  }

  /** Completes a landing whose point has its place. */
  arrive(landing: Landing, { t, until }: EvaluationPoint): void {
    const { outcome, approximation } = this;
    const { point } = landing;
    point.t = t;
    point.until = until;
    outcome.land(point, point.x);
    landing.ended = outcome.ended;
    landing.link = outcome.link;
    landing.value = landing.paid = outcome.paid;
    if (outcome.ended) return;
    if (approximation.evaluateValue) approximation.evaluateValue(point);
    else {
      approximation.load(point, false);
      approximation.evaluate(point);
    }
    landing.value += approximation.jet.value;
  }

  /**
   * Draws the landings of a point, which depend on its key and its time alone. It leaves ũ evaluated elsewhere.
   * Unless they are `valued`, only the compensators are right.
   */
  prepare(point: EvaluationPoint, valued: boolean): void {
    const { landings, draws, counts } = this;
    const { jumps, t0 } = this.context.model;
    const { drift } = this.compensation;
    const { x } = point;
    clear(drift);
    this.random.seed(point.key, Math.floor((2 ** 40 * (point.t - t0)) / this.context.horizon));
    for (let k = 0, next = 0; k < jumps.length; k++) {
      const jump = jumps[k];
      const share = jump.rate(point, x) / counts[k];
      draws.open(counts[k], this.periodised[k]);
      for (let n = 0; n < counts[k]; n++) {
        const landing = landings[next++];
        const place = landing.point.x;
        landing.weight = 0;
        if (share === 0 || !(valued || jump.compensated)) continue;
        jump.to(point, x, place, draws.moveTo(n));
        const weight = share * draws.weight;
        landing.weight = valued ? weight : 0;
        for (let i = 0; jump.compensated && i < x.length; i++) drift[i] -= weight * (place[i] - x[i]);
        if (valued) this.arrive(landing, point);
      }
    }
  }

  /** After `prepare`, with ũ evaluated at the point. */
  valueAt(point: EvaluationPoint): number {
    const { jet } = this.approximation;
    let total = dot(this.compensation.drift, jet.gradient);
    for (const { jump, weight, value } of this.landings)
      if (weight > 0)
        total += weight * (jump.gain ? jump.gain(point, point.x, jet.value, value) : value - jet.value);
    return total;
  }

  /** Just after `valueAt`, adds its derivatives to a row. */
  differentiate(point: EvaluationPoint, row: Row): void {
    const { approximation, gain, compensation } = this;
    const u = approximation.jet.value;
    const slopes = this.landings.map(({ jump, weight, value }) => {
      if (weight > 0) gain.measure(jump, point, point.x, u, value);
      return weight > 0 ? [weight * gain.here, weight * gain.there] : [0, 0];
    });
    compensation.entries[VALUE] = sum(slopes.map(([here]) => here));
    row.addOperator(compensation, false);
    this.landings.forEach((landing, n) => {
      if (landing.ended || slopes[n][1] === 0) return;
      approximation.evaluate(landing.point);
      row.addValue(slopes[n][1]);
    });
  }
}
