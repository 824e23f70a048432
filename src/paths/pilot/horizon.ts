import { clamp, range, sum } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { nthStart } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import { SECOND } from '../../core/work.js';
import { takesEulerSteps } from '../../diffusions/select.js';
import { assumedRest, restOf } from '../../error/sequence.js';
import { LIFETIMES } from '../approximation/context.js';
import { nodeWorkOf, workOfCalls } from '../equation/cost.js';
import { MOST_CELLS } from '../walking/stiffness.js';
import type { Walker } from '../walking/walker.js';
import { advanced, particleAt, resampled, type Particle } from './population.js';

// With no end, the paths of a fit are cut at some horizon, where ũ is taken to be right. This file finds a horizon beyond which
// little is left, and bounds that. It follows a population over windows that double in length. What a window adds to the
// correction, and what g − ũ is worth at its end, is how far the limit from g still moves. Where that does not fall, there is none.

/** The population has as many paths as this work pays for over the usual horizon, within these counts. */
const POPULATION = { work: 0.03 * SECOND, least: 24, most: 96 };
/** It is resampled twice in a lifetime, and within these counts in a window. */
const GENERATIONS = { least: 4, most: 64 };
/** A window is negligible below this `part` of all before it, or this part of the size of u. */
const NEGLIGIBLE = { part: 2e-3, size: 1e-7 };
/** If none is, they must be seen to fall, and the last must be below this part of the size of u. */
const LARGEST_LAST = 0.3;
/** The relative noise of a window, for one path of a resampled population. With that, no faster ratio than the next is believed. */
const WINDOW_NOISE = 0.15;
const FASTEST = 0.75;
/** A window has at most this many cells, one that has grown by this factor will not come back, and after this work no window follows the usual ones. */
const MOST = { cells: MOST_CELLS / 2, growth: 1e6, work: 0.25 * SECOND };

export interface Tail {
  /** Those of one horizon of the context. */
  cells: number;
  /** The horizon, in those of the walker's context. */
  lifetimes: number;
  /** What lies beyond it. Infinite if the limit does not seem to exist. */
  bound: number;
}

function tailOn(walker: Walker, cells: number, random: Random): Omit<Tail, 'cells'> {
  const { linearisation, linearisations } = walker;
  const { context, fit } = linearisation;
  const { starts, horizon, model, meter } = context;
  const { size } = fit.frame;
  const nodeWork = nodeWorkOf(context, fit);
  const calls = meter.f;
  const isSpent = (): boolean => workOfCalls(context, fit, meter.f - calls) > MOST.work;
  const pathWork = 2 * LIFETIMES * cells * nodeWork;
  const count = Math.round(clamp(POPULATION.work / pathWork, POPULATION.least, POPULATION.most));
  const mismatchOf = ({ x, equation }: Particle): number =>
    attempt(() => Math.abs(linearisations[equation].mismatchAt(x).value), size);
  // A value that grows with the state can make up for any discount, on paths that are rare.
  const favour = (particle: Particle): number =>
    size + mismatchOf(particle) + Math.abs(linearisations[particle.equation].approximation.jet.value);
  let particles = range(count).map((n) => particleAt(walker, nthStart(starts, n), 1 / count));
  const gainOver = (lifetimes: number): number => {
    const generations = clamp(2 * lifetimes, GENERATIONS.least, GENERATIONS.most);
    const part = lifetimes / generations;
    const leg = {
      t: model.t0,
      dt: part * horizon,
      cells: Math.ceil(part * cells),
      steps: 1,
      merged: 1,
      graded: false,
    };
    let total = 0;
    for (let generation = 0; generation < generations; generation++) {
      particles = advanced(particles, walker, leg, random);
      total += sum(particles.map(({ gain }) => Math.abs(gain)));
      particles = resampled(particles, count, favour, random);
    }
    return total;
  };
  let [gained, first, before] = [gainOver(1), 0, Number.MAX_VALUE];
  for (let lifetimes = 1; ; lifetimes *= 2) {
    const gain = gainOver(lifetimes);
    const left = gain + sum(particles.map((particle) => particle.weight * mismatchOf(particle)));
    if (lifetimes === 1) first = left < Infinity ? left : 0;
    if (left <= NEGLIGIBLE.part * gained + NEGLIGIBLE.size * size && lifetimes > 1)
      return { lifetimes, bound: (1 + assumedRest(FASTEST)) * left };
    const hasGrown = !(left < MOST.growth * (size + first));
    if (hasGrown || 2 * lifetimes * cells > MOST.cells || (lifetimes >= 2 * LIFETIMES && isSpent())) {
      const windows = [before, left].map((size) => ({
        size,
        error: (WINDOW_NOISE * size) / Math.sqrt(count),
      }));
      const rest = hasGrown || left > LARGEST_LAST * size ? Infinity : restOf(windows, { fastest: FASTEST });
      return {
        lifetimes: rest < Infinity ? lifetimes : Math.min(lifetimes, LIFETIMES),
        bound: (1 + rest) * left || Infinity,
      };
    }
    [gained, before] = [gained + gain, left];
  }
}

/** Steps are long enough to throw paths out if halving them makes the horizon more than this many times as long. */
const OUTLASTING = 2;

/** Where exits are rare, a step that is too long makes more of them than the process does. So they must hold on a finer grid. */
export function tailOf(walker: Walker, cells: number, random: Random): Tail {
  const mayThrowOut = walker.linearisations.some(
    ({ context: { model, layout } }) =>
      model.walls.some(({ absorbs }) => absorbs) && (takesEulerSteps(model) || layout.fan > 1),
  );
  for (let tail = tailOn(walker, cells, random); ; cells *= 2) {
    if (!mayThrowOut || tail.bound === Infinity) return { ...tail, cells };
    const finer = tailOn(walker, 2 * cells, random);
    if (finer.lifetimes <= OUTLASTING * tail.lifetimes && finer.bound < Infinity) return { ...finer, cells };
    tail = finer;
  }
}
