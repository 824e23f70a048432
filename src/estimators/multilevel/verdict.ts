import type { Goal } from '../../core/settings.js';
import type { Ladder, Reading } from './ladder.js';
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
  met: boolean;
}

export function toleranceFor({ tolerance, relativeTolerance }: Goal, value: number, survey: Survey): number {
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
  // An interval that is itself in doubt has to meet the tolerance with room to spare.
  const young = ladder.state.rounds < SETTLED && !ladder.job.settings.multilevel?.samples;
  const margin = young || reading.concentration > HEAVY_TAILS ? 4 : 1;
  return { reading, halfWidth, tolerance, met: !ladder.state.retired && margin * halfWidth <= tolerance };
}

export interface Standing {
  /** The ladder whose answer is reported. One serves all points, so that curves come out smooth. */
  ladder: Ladder;
  verdicts: Verdict[];
  /** The point furthest from its tolerance. */
  worst: number;
  /** That point's half-width over its tolerance. */
  shortfall: number;
}

/** Finds the ladder that is nearest to the goal, if any has samples. */
export function standingOf(ladders: Ladder[], goal: Goal): Standing | null {
  const sampled = ladders.filter((ladder) => ladder.ready.length > 0);
  const settled = sampled.filter((ladder) => ladder.state.rounds >= SETTLED && !ladder.state.retired);
  const standings = sampled.map((ladder): Standing => {
    const others = settled.filter((other) => other !== ladder);
    const verdicts = ladder.job.starts.map((_, point) => verdictOf(ladder, others, point, goal));
    const ratios = verdicts.map(
      ({ halfWidth, tolerance, met }) => (met ? 0 : 1) + (halfWidth / tolerance || 0),
    );
    const worst = ratios.reduce((best, ratio, point) => (ratio > ratios[best] ? point : best), 0);
    return { ladder, verdicts, worst, shortfall: verdicts[worst].halfWidth / verdicts[worst].tolerance || 0 };
  });
  // The narrowest of several young intervals is likely to be too narrow, so youth and retirement count against one.
  const rank = ({ ladder, verdicts, worst }: Standing): number =>
    ladder.state.retired ? Infinity : verdicts[worst].halfWidth * (settled.includes(ladder) ? 1 : 3);
  // Among answers that nothing bounds, the least noisy is the least misleading. One level alone tells nothing.
  const noise = ({ ladder, verdicts, worst }: Standing): number =>
    ladder.ready.length > 2 ? verdicts[worst].reading.standardError : Infinity;
  return standings.sort((a, b) => rank(a) - rank(b) || noise(a) - noise(b) || 0)[0] ?? null;
}
