import { sum } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import type { Start } from '../../../core/model/model.js';
import type { Random } from '../../../core/sampling/random.js';
import type { Leg } from '../../walking/path-grid.js';
import type { Walker } from '../../walking/walker.js';

// A population of paths that is resampled on the way, so that it follows what single paths meet too seldom.

export interface Particle {
  x: Float64Array;
  equation: number;
  /** ln W along its line, and its share of the expectation of W. */
  logWeight: number;
  weight: number;
  /** The chance that a plain path goes the way of its line, over that of a line that was never cloned. */
  chance: number;
  /** What it added to the correction in the last generation. */
  gain: number;
}

export const particleAt = ({ equation }: Walker, { x }: Start, weight: number): Particle => ({
  equation,
  x: Float64Array.from(x),
  logWeight: 0,
  weight,
  chance: 1,
  gain: 0,
});

/** The particles after a leg, less those on which the user's functions fail. */
export const advanced = (particles: Particle[], walker: Walker, leg: Leg, random: Random): Particle[] =>
  particles.flatMap(({ x: from, equation, logWeight, weight, chance }) =>
    attempt(() => {
      const x = from.slice();
      walker.draw(leg, random);
      walker.startingIn(equation, () => walker.walk(x));
      return [
        {
          x,
          equation: walker.reached,
          logWeight: logWeight + walker.logWeight,
          weight: weight * Math.abs(walker.weight),
          chance,
          gain: weight * walker.integral,
        },
      ];
    }, []),
  );

/** Systematic resampling by weight times `favour`, which keeps the expectation of any weighted sum. */
export function resampled(
  particles: Particle[],
  count: number,
  favour: (particle: Particle) => number,
  random: Random,
): Particle[] {
  const chances = particles.map((particle) => particle.weight && particle.weight * favour(particle));
  const gap = sum(chances) / count;
  let position = gap * random.uniform();
  return particles.flatMap((particle, n) => {
    const copies: Particle[] = [];
    const share = gap / chances[n];
    for (position -= chances[n]; position < 0 && gap > 0; position += gap)
      copies.push({ ...particle, weight: particle.weight * share, chance: particle.chance * share });
    return copies;
  });
}

/** The effective sample size of the living particles under these chances, as a part of their number. */
export function effectiveShare(particles: Particle[], favour: (particle: Particle) => number): number {
  const chances = particles.filter(({ weight }) => weight > 0).map((own) => own.weight * favour(own));
  const total = sum(chances);
  return 1 / (chances.length * sum(chances.map((chance) => (chance / total) ** 2))) || 1;
}
