import { sum } from '../core/arrays.js';

// The remainder of a converging series, by the ratio test: terms that fall by q leave q/(1 − q) times the last. It serves Picard
// levels, Newton's iterates, halved time steps, refined grids and doubled horizons.

/** The size of one term, and its standard error. */
export interface SequenceTerm {
  size: number;
  error?: number;
}

/** What theory says of a sequence. */
export interface Decay {
  /** No faster ratio is believed. */
  fastest?: number;
  /** The ratio that stands while the terms are too few or too noisy to show one. Without it, such terms give no bound. */
  assumed?: number;
  /** A rest below this is harmless, as rounding is, and needs no proof that the terms fall. */
  negligible?: number;
  /** Set if the kth ratio to come is known to be this part of the present one, so that terms which grow now must fall in the end. */
  damping?: (k: number) => number;
}

/** A ratio rests on this many terms, since odd and even ones can differ in size. */
export const POOLED = 3;
/** A measured ratio is raised by this factor, since the rate can still slow. */
const MARGIN = 1.07;
/** Terms that fall more slowly than this cannot be told from terms that do not fall. */
const SLOWEST = 0.92;
/** A damped series is summed over this many terms, and multiplied by this margin, since its ratio is raised to a high power. */
const DAMPED = { terms: 400, margin: 4 };

const geometricRest = (ratio: number): number => ratio / (1 - ratio);

/** The largest ratio that the last terms allow, held to the assumed one unless they clearly exceed that. */
function ratioOf(terms: SequenceTerm[], assumed = Infinity): number {
  if (terms.length < 2) return assumed;
  const [previous, last] = terms.slice(-2).map(({ size, error = 0 }) => ({ size, error }));
  const [later, earlier] = [terms.slice(-POOLED).slice(1), terms.slice(-POOLED, -1)].map((part) => ({
    size: sum(part.map(({ size }) => size)),
    error: Math.hypot(...part.map(({ error = 0 }) => error)),
  }));
  const most = Math.max(
    (later.size + 2 * later.error) / Math.max(0, earlier.size - earlier.error) || 0,
    (last.size + last.error) / previous.size || 0,
  );
  const least = Math.max(0, last.size - 1.5 * last.error) / (previous.size + 1.5 * previous.error) || 0;
  return Math.min(MARGIN * most, Math.max(MARGIN * least, assumed));
}

function dampedRest(ratio: number, damping: (k: number) => number): number {
  let total = 0;
  for (let k = 1, size = 1; k < DAMPED.terms; k++) total += size *= ratio * damping(k);
  return DAMPED.margin * total;
}

/** A bound on the sum of all later terms, as a multiple of the last. Infinite if the terms give none. */
export function restOf(
  terms: SequenceTerm[],
  { fastest = 0, assumed, negligible = 0, damping }: Decay,
): number {
  const ratio = Math.max(fastest, ratioOf(terms, assumed));
  if (ratio <= SLOWEST) return geometricRest(ratio);
  const rest = Math.max(geometricRest(SLOWEST), damping ? dampedRest(ratio, damping) : 0);
  return rest * terms.at(-1)!.size < negligible ? rest : Infinity;
}

/** The same for a sequence of which one term is known, and its ratio from theory. */
export const assumedRest = (assumed: number): number => restOf([{ size: 1 }], { assumed });

/** Of a rest that is this multiple of a term, the multiple that is left after some more terms. */
export const restAfter = (rest: number, terms: number): number =>
  rest < Infinity ? rest * (rest / (1 + rest)) ** terms : rest;

/**
 * Newton's iterates for v = a + kv² are a·(1 + κ + 2κ² + 5κ³ + …) with κ = ka, which diverges beyond ¼. Up to the `most` κ, all terms
 * after the second add less than a geometric series does whose ratio is `growth` times κ.
 */
const NEWTON = { most: 0.2, growth: 2.25, fastest: 1 / 6 };

/** All that follows Newton's second term, as a multiple of that. */
export const newtonRest = (first: number, second: number): number =>
  second <= NEWTON.most * first
    ? restOf([{ size: first }, { size: NEWTON.growth * second }], { fastest: NEWTON.fastest })
    : Infinity;
