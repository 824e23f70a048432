import { badInput } from '../../core/errors.js';
import type { Dynamics } from '../../core/api/problem.js';
import { record, whole } from '../../core/input/checks.js';
import { coefficientOf } from '../../core/input/coefficient.js';
import type { Coefficient } from '../../core/model/functions.js';
import { entry } from '../stepping/gaussian-step.js';

/** One of the processes that {@link joinProcesses} puts side by side. */
export interface ProcessPart extends Dynamics {
  /** How many coordinates it has. Its `mu` and `sigma` see only those. */
  size: number;
}

/** A part, once it has been tried at a place. */
export interface Part {
  name: string;
  source: ProcessPart;
  /** Its first coordinate, and its own copy of them all. */
  first: number;
  x: Float64Array;
  mu: Coefficient;
  sigma: Coefficient;
  /** Its first Brownian motion among all, and how many it has. A part with no noise has none. */
  firstMotion: number;
  motions: number;
}

export function checkParts(parts: readonly ProcessPart[]): void {
  if (!Array.isArray(parts) || parts.length === 0)
    throw badInput('parts', parts, 'Give an array of one or more { size, mu, sigma }.');
  Array.from(parts).forEach((part: ProcessPart, k) => {
    record(`parts[${k}]`, part, ['size', 'mu', 'sigma']);
    whole(`parts[${k}].size`, part.size);
    for (const key of ['mu', 'sigma'] as const)
      if (part[key] === undefined)
        throw badInput(`parts[${k}].${key}`, undefined, 'Give it as for a problem, or 0.');
  });
}

/** Refuses a point whose coordinates are not those of all parts together. */
export function checkLength(parts: readonly ProcessPart[], d: number): void {
  let total = 0;
  const beyond = parts.findIndex(({ size }) => (total += size) > d);
  if (total === d) return;
  const k = beyond < 0 ? parts.length - 1 : beyond;
  throw badInput(
    `parts[${k}].size`,
    parts[k].size,
    `The sizes are ${parts.map(({ size }) => size).join(' + ')}, and x0 has ${d} coordinates. Make the two agree.`,
  );
}

export function partsAt(sources: readonly ProcessPart[], t: number, all: Float64Array): Part[] {
  checkLength(sources, all.length);
  let [first, firstMotion] = [0, 0];
  return sources.map((source, k) => {
    const name = `parts[${k}]`;
    const x = all.slice(first, first + source.size);
    const [mu, sigma] = (['mu', 'sigma'] as const).map((key) =>
      coefficientOf(source, key, t, x, undefined, `${name}.`),
    );
    const motions =
      sigma.constant && sigma.values.every((entry) => entry === 0) ? 0 : sigma.columns || x.length;
    const part = { name, source, first, x, mu, sigma, firstMotion, motions };
    first += x.length;
    firstMotion += motions;
    return part;
  });
}

/** Entry (i, j) of a part's σ, as it last was. */
export const entryOf = ({ sigma }: Part, i: number, j: number): number => entry(sigma, i, j);
