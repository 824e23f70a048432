import { clamp } from '../../../core/arrays.js';
import type { Place } from '../../../core/model/functions.js';
import { pulledIn } from '../../../core/model/space/enclosure.js';
import type { Random } from '../../../core/sampling/random.js';
import { equationIndexOf } from '../../../paths/approximation/context.js';
import { likelyRoutes, type Optima } from '../../../paths/approximation/optima.js';
import { displace } from '../../../paths/walking/displace.js';
import type { Rollout, Rollouts } from './rollout.js';

/** Starts are scattered by this many spreads, since the remainder reads the correction's gradient there. */
const SCATTER = 0.3;
/** The correction's variance comes from the tails, so a share of paths have their noise multiplied by up to this factor. */
const HEATED = { share: 0.7, most: 2 };
/** A share of paths start on any of the routes, within this first part of its times, so that each is learned however unlikely it seems. */
const ON_ROUTES = { share: 0.2, part: { routed: 0.3, blank: 0.6 } };
/** With no end, a path goes on from where the last one was cut with the chance that its weight has, but within these. */
const GOING_ON = { least: 0.5, most: 0.9 };

interface Origin extends Place {
  equation: number;
}

/** Decides where rollouts start, and with how much noise. */
export class Exploration {
  /** Where rollouts were cut short. */
  private readonly cuts: Origin[] = [];
  private started = 0;

  constructor(
    private readonly rollouts: Rollouts,
    private readonly optima: Optima | null | undefined,
    /** Whether the fit has quadratics, which keep its paths on the routes. */
    private readonly isRouted: boolean,
    private readonly random: Random,
  ) {}

  private freshOrigin(explores: boolean): Origin {
    const { random, optima, isRouted } = this;
    const { linearisation, linearisations } = this.rollouts.walker;
    const { context, fit, otherComponents } = linearisation;
    const { model, starts, drawStart } = context;
    let { t, x: from } = drawStart?.() ?? starts[Math.floor(starts.length * random.uniform())];
    const routes = optima && explores ? likelyRoutes(optima) : [];
    if (routes.length > (isRouted ? 1 : 0) && random.uniform() < ON_ROUTES.share) {
      const k = Math.floor(
        ON_ROUTES.part[isRouted ? 'routed' : 'blank'] * optima!.times.length * random.uniform(),
      );
      [t, from] = [optima!.times[k], routes[Math.floor(routes.length * random.uniform())].states[k]];
    }
    const x = Float64Array.from(from);
    if (explores) displace(x, SCATTER, Float64Array.from(fit.spread), fit.proportional, random);
    // Every second path of a system starts in another equation, since a right to switch may lead there.
    const other = (this.started++ >> 1) % linearisations.length;
    const isOther = this.started % 2 === 0 && otherComponents?.land(other, { t }, x);
    return {
      t,
      x: isOther ? x : pulledIn(model, { t }, x),
      equation: isOther ? other : equationIndexOf(context),
    };
  }

  /** The next rollout. Unless it `explores`, it follows the fit's process as it is. */
  next(step: number, explores: boolean): Rollout {
    const { random, cuts, rollouts } = this;
    const { endless, t0 } = rollouts.walker.linearisation.context.model;
    const origin = cuts.shift() ?? this.freshOrigin(explores);
    const heat = explores && random.uniform() < HEATED.share ? HEATED.most ** random.uniform() : 1;
    const rollout = rollouts.follow(origin, origin.equation, step, heat);
    const last = rollout.nodes.at(-1)!;
    if (
      rollout.ending === 'cut' &&
      (!endless || random.uniform() < clamp(last.weight, GOING_ON.least, GOING_ON.most))
    )
      cuts.push({ t: endless ? t0 : last.t, x: last.x.slice(), equation: last.equation });
    return rollout;
  }
}
