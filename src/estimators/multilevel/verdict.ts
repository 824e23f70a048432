import { indexOfLargest } from '../../core/arrays.js';
import type { Goal } from '../../core/settings.js';
import { TRUSTED_COUNT, type Ladder, type Reading } from './ladder.js';
import { SETTLED } from './race.js';
import type { Survey } from './scheme.js';

const DEFAULT_ACCURACY = 1e-3;

/** Above this, so few samples carry the variance that the interval itself is in doubt. */
export const HEAVY_TAILS = 0.12;

/** The answer at one point, held against the goal. */
export interface Verdict {
  reading: Reading;
  halfWidth: number;
  tolerance: number;
  /** The half-width that is held against the tolerance: larger where the interval is itself in doubt. */
  guardedWidth: number;
  met: boolean;
  /** Whether the tolerance is only relative, to a value that may be 0. */
  chasesZero: boolean;
}

function toleranceFor({ tolerance, relativeTolerance }: Goal, value: number, survey: Survey): number {
  if (tolerance ?? relativeTolerance)
    return Math.max(tolerance ?? 0, (relativeTolerance ?? 0) * Math.abs(value));
  return DEFAULT_ACCURACY * Math.max(Math.abs(value), survey.magnitude);
}

function verdictOf(ladder: Ladder, others: Ladder[], point: number, goal: Goal): Verdict {
  const reading = ladder.read(point);
  // The schemes estimate one number independently. Where another flatly disagrees, the interval reaches towards it.
  const doubts = others.map(
    (other) => Math.abs(other.read(point).value - reading.value) - 3 * other.read(point).halfWidth,
  );
  const halfWidth = Math.max(reading.halfWidth, ...doubts);
  const tolerance = toleranceFor(goal, reading.value, ladder.blueprint.survey);
  const thin = reading.summaries.flat().some(({ count, variance }) => count < TRUSTED_COUNT && variance > 0);
  const young = thin || (ladder.state.rounds < SETTLED && !ladder.job.settings.multilevel?.samples);
  const guardedWidth = ladder.state.retired
    ? Infinity
    : halfWidth * (young || reading.concentration > HEAVY_TAILS ? 4 : 1);
  const chasesZero =
    !goal.tolerance &&
    !!goal.relativeTolerance &&
    Math.abs(reading.value) < 2 * halfWidth &&
    halfWidth < Infinity;
  return {
    reading,
    halfWidth,
    tolerance,
    chasesZero,
    guardedWidth,
    met: guardedWidth <= tolerance,
  };
}

/** How one ladder stands. One ladder serves all points, so that curves come out smooth. */
export interface Standing {
  ladder: Ladder;
  verdicts: Verdict[];
  /** The point furthest from its tolerance. */
  worst: number;
}

/** The ladders that have samples, nearest to the goal first. */
export function standingsOf(ladders: Ladder[], goal: Goal): Standing[] {
  const sampled = ladders.filter((ladder) => ladder.ready.length > 0);
  const settled = sampled.filter((ladder) => ladder.state.rounds >= SETTLED && !ladder.state.retired);
  const standings = sampled.map((ladder): Standing => {
    const others = settled.filter((other) => other !== ladder);
    const verdicts = ladder.job.starts.map((_, point) => verdictOf(ladder, others, point, goal));
    return {
      ladder,
      verdicts,
      worst: indexOfLargest(verdicts.map(({ guardedWidth, tolerance }) => guardedWidth / tolerance || 0)),
    };
  });
  const width = ({ verdicts, worst }: Standing): number => verdicts[worst].guardedWidth;
  // Among answers that nothing bounds, the least noisy is the least misleading. One level alone tells nothing.
  const noise = ({ ladder, verdicts, worst }: Standing): number =>
    ladder.ready.length > 2 ? verdicts[worst].reading.standardError : Infinity;
  return standings.sort((a, b) => width(a) - width(b) || noise(a) - noise(b) || 0);
}
