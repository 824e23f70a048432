import { clamp, range, sum } from '../../core/arrays.js';
import type { Settings } from '../../core/input/settings.js';
import { noMoments } from '../../core/sampling/moments.js';
import type { Learned } from '../../paths/pilot/a-posteriori.js';
import { blockWork } from '../estimator.js';
import type { Inspection } from '../multilevel/plan.js';
import { learnedScheme } from '../multilevel/planning/schemes.js';
import { sampleWork } from '../multilevel/sampling/cost.js';
import { SamplingDesign } from '../multilevel/sampling/design.js';
import { DUAL_GAP, type TermIndex } from '../multilevel/scheme.js';
import {
  ENTRY,
  errorOf,
  sizeOf,
  termOf,
  type ErrorPart,
  type MeasuredTerm,
  type Measurement,
} from './measurement.js';

/** Each part's first points, which are enough to show its skew, and the most of a budget that they may take. */
const OPENING: Record<ErrorPart, { points: number; share: number }> = {
  correction: { points: 256, share: 0.5 },
  step: { points: 64, share: 0.2 },
  remainder: { points: 48, share: 0.1 },
  dualGap: { points: 48, share: 0.2 },
};
/** A product has the least variance for its cost when the noise of its factors is about their size. This many paths do that at first. */
const FIRST_PATHS = 4;
/** The step is halved once more, up to `most` times, when its bias is above this `share` of the correction. */
const HALVINGS = { first: 1, most: 6, share: 0.25 };
/** The mean part of the horizon that a point has left. */
const TIME_LEFT = 0.5;
const BLOCKS = 16;

export const designOf = (
  inspection: Inspection,
  settings: Settings,
  { scheme, learned }: Pick<Measurement, 'scheme' | 'learned'>,
): SamplingDesign => new SamplingDesign(inspection, { scheme, target: 'value', learned }, settings);

export const pointWork = (
  design: SamplingDesign,
  { index, paths }: Pick<MeasuredTerm, 'index' | 'paths'>,
): number => 2 * TIME_LEFT * paths * sampleWork(design, index);

export const openingPoints = ({ terms }: Measurement): number[] =>
  terms.map(({ part }) => OPENING[part].points);

/** The halvings of the step that a measurement shows to be needed, and the paths that balance each part's noise with its size. */
function lessonsOf(
  last: Measurement,
  inspection: Inspection,
): { halvings: number; paths(part: ErrorPart): number } {
  const { factors } = errorOf(last, inspection);
  const correction = sizeOf(termOf(last, 'correction')).most;
  const step = termOf(last, 'step');
  const isCoarse = factors.step * sizeOf(step).likely > HALVINGS.share * correction;
  return {
    halvings: step.index.refinement + (isCoarse ? 1 : 0),
    paths(part) {
      // A grid's measurement lacks some of a network's parts.
      if (!last.terms.some((term) => term.part === part)) return FIRST_PATHS;
      const { paths, moments } = termOf(last, part);
      return correction > 0 ? 2 * paths * moments.mean[ENTRY.noise] * (factors[part] / correction) ** 2 : 1;
    },
  };
}

/** A measurement with no points yet. Its steps and paths follow from the `last` one, and fit in `budget` if they can. */
export function openMeasurement(
  inspection: Inspection,
  settings: Settings,
  learned: Learned,
  last: Measurement | null,
  work: Record<'training' | 'budget', number>,
): Measurement {
  const scheme = learnedScheme(inspection, settings, learned, work.training);
  const design = designOf(inspection, settings, { scheme, learned });
  const lessons = last && lessonsOf(last, design.inspection);
  const wanted = lessons?.halvings ?? HALVINGS.first;
  // The finest steps must not pass over a feature of μ or σ.
  const needed = Math.ceil(Math.log2(inspection.process.leastSteps / scheme.eulerSteps));
  const affordable = (halvings: number): boolean =>
    OPENING.correction.points *
      pointWork(design, { index: { level: 0, refinement: 0, base: halvings }, paths: 1 }) <=
    work.budget;
  const halvings = Math.max(
    HALVINGS.first,
    needed,
    ...range(Math.min(wanted, HALVINGS.most) + 1).filter(affordable),
  );
  const indices: [ErrorPart, TermIndex][] = [
    ['correction', { level: 0, refinement: 0, base: halvings }],
    ['step', { level: 0, refinement: halvings }],
  ];
  if (!design.ownBounds) indices.push(['remainder', { level: 1, refinement: 0 }]);
  if (scheme.dualEffort) indices.push(['dualGap', { level: DUAL_GAP, refinement: 0 }]);
  const terms = indices.map(([part, index]) => {
    const { points, share } = OPENING[part];
    const balanced = lessons?.paths(part) ?? FIRST_PATHS;
    const most = (share * work.budget) / (points * pointWork(design, { index, paths: 1 }));
    return {
      part,
      index,
      paths: Math.round(clamp(balanced, 1, Math.max(1, most))),
      moments: noMoments(),
    };
  });
  return { learned, scheme, terms, work: 0 };
}

/** More points for each term, by how much of the bound is its own standard error. */
export function morePoints(measurement: Measurement, design: SamplingDesign, work: number): number[] {
  const { factors } = errorOf(measurement, design.inspection);
  const uncertainties = measurement.terms.map((term) => {
    const { likely, most } = sizeOf(term);
    return factors[term.part] * (most - likely);
  });
  const total = sum(uncertainties);
  return measurement.terms.map((term, k) => {
    const share = total > 0 ? uncertainties[k] / total : 1 / uncertainties.length;
    return Math.ceil((work * share) / pointWork(design, term));
  });
}

/** Some points of one term. */
export interface PointBlock {
  term: number;
  points: number;
}

export function cutIntoPointBlocks(
  { terms }: Measurement,
  design: SamplingDesign,
  points: number[],
): PointBlock[] {
  const works = terms.map((term, k) => points[k] * pointWork(design, term));
  const size = blockWork(sum(works), BLOCKS);
  return points.flatMap((count, term) => {
    const blocks = Math.min(count, Math.ceil(works[term] / size));
    return range(blocks).map((n) => ({ term, points: Math.floor((count + n) / blocks) }));
  });
}

/** The work of so many points for each term. */
export const measuringWork = ({ terms }: Measurement, design: SamplingDesign, points: number[]): number =>
  sum(terms.map((term, k) => points[k] * pointWork(design, term)));
