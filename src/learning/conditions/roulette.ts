import { UNSET } from '../../core/doubles.js';
import { Random } from '../../core/sampling/random.js';
import type { Subject } from '../approximation/subject.js';
import type { Path } from '../equation/path.js';
import type { Condition } from './condition.js';

/** A path is kept at this weight. What follows then adds about this part to the variance, and takes a quarter of the work. */
const LEAST_WEIGHT = 0.04;
/** The size of u on a path is forgotten by this many e-folds over the horizon, so that a change of sign is no fall. It never counts for less than `LEAST_GROWTH` of the first. */
const FORGETTING = 16;
const LEAST_GROWTH = 0.005;

/**
 * Russian roulette. Once the discount has made a path light, or u has faded, it ends by chance, and weighs as much more if it goes on. That has
 * no bias, and a long horizon then costs no more than a short one.
 */
export class Roulette implements Condition {
  static appliesTo = ({ fades = false }: Subject): boolean => fades;

  readonly neverEnds = true;
  private readonly random = new Random();
  /** The path ends once its boost reaches 1 over this. Walks on the same draws share it, and so mostly end together. */
  private luck = UNSET;
  private boost = UNSET;
  /** |ũ| at the start, and lately. */
  private firstSize = UNSET;
  private size = UNSET;

  constructor(private readonly path: Path) {}

  begin(): void {
    this.luck = this.random.seed(this.path.linearisation.site.key, 1).uniform();
    this.boost = 1;
  }

  leap(): boolean {
    const { path } = this;
    const { jet, subject } = path.linearisation;
    if (path.node === 0) this.size = this.firstSize = Math.abs(jet.value);
    this.size = Math.max(
      Math.abs(jet.value),
      this.size * (1 - (FORGETTING * path.stepLength) / subject.horizon),
    );
    // What a path can still add goes as u does. Where that is 0 throughout, it goes as W alone.
    const growth = this.size === this.firstSize ? 1 : Math.max(this.size / this.firstSize, LEAST_GROWTH);
    const boost = LEAST_WEIGHT / (growth * Math.exp(path.logWeight));
    if (!(boost > this.boost)) return false;
    path.likelihood *= boost / this.boost;
    this.boost = boost;
    if (this.luck * boost >= 1) path.survival = 0;
    return false;
  }
}
