import type { Status } from '../../../core/solution.js';
import { HEAVY_TAILS, type Convergence } from '../error/convergence.js';
import type { Hierarchy } from '../error/hierarchy.js';
import { fitsInMemory } from './allocation.js';

const brief = (value: number): string => String(Number(value.toPrecision(2)));

/** What to change, for a run that did not converge. */
export function warningsOf(
  hierarchy: Hierarchy,
  { statistics, halfWidth, tolerance, mayBeZero }: Convergence,
  status: Status,
): string[] {
  if (status === 'converged') return [];
  if (status === 'diverging') {
    const growth =
      statistics.decay > 1 && statistics.decay < Infinity
        ? ` (each level is ${brief(statistics.decay)} times the size of the last)`
        : '';
    return [
      `The Picard iteration does not settle${growth}, so the value means nothing. Either u blows up before t0, or T − t0 is too long for how strongly f depends on u and its derivatives. Shorten the horizon, clamp f to the range that u can take, move linear terms of f into mu and sigma, or supply an approximation.`,
      'If u stays finite, a larger maxSeconds may be enough: it buys a better learned approximation, and more inner samples.',
    ];
  }
  const pins = hierarchy.job.settings.multilevel ?? {};
  const remedy = pins.samples
    ? 'Raise multilevel.samples, or leave them to the solver.'
    : pins.depth
      ? 'Raise multilevel.depth or maxSeconds, or leave the depth to the solver.'
      : status === 'aborted'
        ? 'Let it run for longer.'
        : 'Raise maxSeconds, use more workers, or loosen the tolerance.';
  const ending = status === 'aborted' ? 'The run was aborted' : 'The run ended';
  const more = (halfWidth / tolerance) ** 2;
  const outlook = more > 1 && more < 1e12 ? `, which would take at least ${brief(more)} times the work` : '';
  return [
    halfWidth === Infinity
      ? `${ending} before its levels could bound the bias. ${remedy}`
      : `${ending} at a half-width of ${brief(halfWidth)} with a tolerance of ${brief(tolerance)}${outlook}. ${remedy}`,
    statistics.concentration > HEAVY_TAILS &&
      'The samples have heavy tails, so even this interval may be too narrow. Bound g and f where the process rarely goes, or supply an approximation.',
    mayBeZero && 'The value may be 0, which no relative tolerance can meet. Add an absolute tolerance.',
    !fitsInMemory(hierarchy, statistics.summaries.length) &&
      'One more level would not fit in memory. Raise maxMemoryMB, or narrow what f reads with uses.',
  ].filter((warning) => typeof warning === 'string');
}
