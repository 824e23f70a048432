import { UNSET } from '../../core/doubles.js';
import { Random } from '../../core/sampling/random.js';
import type { Context } from '../approximation/context.js';
import type { Path } from '../equation/path.js';
import type { Condition } from './condition.js';

/** A path is kept at this weight. That adds its square to the variance, in units of the squared error of the level, and takes 2.6 lifetimes. */
const LEAST_WEIGHT = 0.2;
/** The size of u on a path is forgotten by this many e-folds over the horizon, so that a change of sign is no fall. It never counts for less than `LEAST_GROWTH` of the first. */
const FORGETTING = 16;
const LEAST_GROWTH = 0.005;

interface RouletteState {
  /** The path ends once the factor on its weight reaches 1 over one uniform draw. Walks on the same draws share that, and so mostly end together. */
  draw: number;
  boost: number;
  /** |ũ| at the start, and lately. */
  firstSize: number;
  size: number;
}

/** A path keeps its state from one equation of a system to the next. */
const states = new WeakMap<Path, RouletteState>();

/**
 * Russian roulette. Once the discount has made a path light, or u has faded, it ends by chance, and weighs as much more if it goes on. That has
 * no bias, and a long horizon then costs no more than a short one.
 */
export class Roulette implements Condition {
  static appliesTo = ({ fades = false }: Context): boolean => fades;

  readonly neverEnds = true;
  private readonly random = new Random();
  private readonly state: RouletteState;

  constructor(private readonly path: Path) {
    this.state = states.get(path) ?? { draw: UNSET, boost: UNSET, firstSize: UNSET, size: UNSET };
    states.set(path, this.state);
  }

  begin(): void {
    Object.assign(this.state, {
      draw: this.random.seed(this.path.key, 1).uniform(),
      boost: 1,
      size: 0,
      firstSize: NaN,
    });
  }

  jump(): boolean {
    const { path } = this;
    const own = this.state;
    const { jet, context, otherComponents } = path.linearisation;
    const size = Math.abs(jet.value) / (otherComponents?.units[path.equation] ?? 1);
    if (Number.isNaN(own.firstSize)) own.firstSize = size;
    own.size = Math.max(size, own.size * (1 - (FORGETTING * path.stepLength) / context.horizon));
    // What a path can still add goes as u does. Where that is 0 throughout, it goes as W alone.
    const growth = own.size === own.firstSize ? 1 : Math.max(own.size / own.firstSize, LEAST_GROWTH);
    const boost = LEAST_WEIGHT / (growth * Math.exp(path.logWeight));
    if (!(boost > own.boost)) return false;
    path.likelihood *= boost / own.boost;
    own.boost = boost;
    if (own.draw * boost >= 1) path.survival = 0;
    return false;
  }
}
