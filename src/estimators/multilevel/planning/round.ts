import { clamp } from '../../../core/arrays.js';
import { workLeftOf, type SchemeResult } from '../error/convergence.js';
import { TRUSTED_ROUNDS, type Hierarchy } from '../error/hierarchy.js';
import { firstRound, nextRound, workOf, type SampleRequest } from './allocation.js';

export interface Round {
  hierarchy: Hierarchy;
  requests: SampleRequest[];
}

/** A last round has this many times the work that seems to be left, and at least the `least` part of a whole one. */
const LAST_ROUND = { margin: 1.15, least: 0.2 };

/** A hierarchy's next round, planned for one point. One that adds no term is cut down to about the work that is left. */
export function roundOf(hierarchy: Hierarchy, point: number, workLeft = Infinity): Round {
  const { rounds } = hierarchy.state;
  const requests = rounds === 0 ? firstRound(hierarchy) : nextRound(hierarchy, hierarchy.statistics(point));
  const opens = requests.some(
    (request) => !hierarchy.termAt(request) || request.base !== hierarchy.termAt(request)!.base,
  );
  if (opens || rounds < TRUSTED_ROUNDS) return { hierarchy, requests };
  const part = clamp((LAST_ROUND.margin * workLeft) / workOf(hierarchy, requests), LAST_ROUND.least, 1);
  return {
    hierarchy,
    requests: requests.map((request) => ({ ...request, count: Math.ceil(part * request.count) })),
  };
}

/** The same, for the point that is furthest from the goal. */
export function roundToward(hierarchy: Hierarchy, results: SchemeResult[]): Round {
  const result = results.find((own) => own.hierarchy === hierarchy);
  return result ? roundOf(hierarchy, result.worst, workLeftOf(result)) : roundOf(hierarchy, 0);
}
