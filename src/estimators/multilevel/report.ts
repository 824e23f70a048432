import { listOf, sum } from '../../core/arrays.js';
import type { Layout } from '../../core/layout.js';
import { varianceOf } from '../../core/moments.js';
import type { Choices, Level, Solution, Status } from '../../core/solution.js';
import { derivativeFields } from '../derivatives.js';
import { bounded, intervalOf, UNBOUNDED, type Estimate } from '../estimator.js';
import { biasesOf, halfWidthOf } from './error-bound.js';
import type { Ladder, Reading } from './ladder.js';
import type { Survey } from './scheme.js';
import type { Verdict } from './verdict.js';
import { warningsOf } from './warnings.js';

function levelsOf({ summaries }: Reading): Level[] {
  return summaries.map((terms, level) => ({
    level,
    samples: terms[0].count,
    mean: sum(terms.map((term) => term.mean)),
    standardError: Math.sqrt(sum(terms.map((term) => term.variance / term.count))),
    size: terms[0].size,
    refinements: terms.length - 1,
  }));
}

function choicesOf({ state, blueprint }: Ladder, { reading, tolerance }: Verdict): Choices {
  const { eulerSteps, derivatives, stencilStep, ...rest } = state.scheme;
  const { exact } = blueprint.survey.diffusion;
  const differentiates = blueprint.layout.fan > 1;
  return {
    method: 'multilevel',
    diffusion: exact ? 'exact' : 'euler',
    ...(!exact && { eulerSteps }),
    tolerance,
    depth: reading.summaries.length - 1,
    samples: reading.summaries.map(([term]) => term.count),
    ...rest,
    ...(differentiates && { derivatives }),
    ...(differentiates && derivatives !== 'weights' && { stencilStep }),
  };
}

/** Each entry's error is its own half-width over 1.96, with the bias factors found for all entries together. */
export function derivativesOf(
  ladder: Ladder | null,
  root: Layout,
  point: number,
): Pick<Solution, 'gradient' | 'hessian'> {
  const levels = ladder?.ready ?? [];
  const terms = levels.map((level) =>
    level.map(({ moments }) => ({ moments, count: moments.count, mean: 0, variance: 0 })),
  );
  const all = terms.flat();
  const first = point * root.width;
  const jet = listOf(root.width, (k) =>
    all.reduce((total, { moments }) => total + moments.mean[first + k], 0),
  );
  const reading = ladder?.read(point);
  if (!ladder || !reading?.truncation || ladder.state.retired)
    return derivativeFields(
      root,
      jet,
      listOf(root.width, () => UNBOUNDED),
    );
  const biases = biasesOf(reading);
  const unitOf = ladder.units(point);
  const errors = listOf(root.width, (k) => {
    for (const term of all) {
      term.mean = term.moments.mean[first + k];
      term.variance = varianceOf(term.moments, first + k);
    }
    return bounded(halfWidthOf(terms, biases, ladder.floor / unitOf(k)) / 1.96);
  });
  return derivativeFields(root, jet, errors);
}

export function estimateOf(ladder: Ladder, verdict: Verdict, status: Status): Estimate {
  const { reading } = verdict;
  return {
    value: reading.value,
    standardError: bounded(reading.standardError),
    interval: intervalOf(reading.value, status === 'diverging' ? Infinity : verdict.halfWidth),
    status,
    warnings: [...warningsOf(ladder, verdict, status), ...ladder.blueprint.survey.notes],
    levels: levelsOf(reading),
    chosen: choicesOf(ladder, verdict),
  };
}

/** The estimate of a run whose every scheme overflowed at once. */
export function overflowEstimate(survey: Survey): Estimate {
  return {
    value: survey.guess,
    standardError: UNBOUNDED,
    interval: intervalOf(0, Infinity),
    status: 'diverging',
    warnings: [
      'The samples overflow, so the value means nothing. Shorten the horizon, clamp f to the range that u can take, or rescale u.',
    ],
    levels: [],
    chosen: { method: 'multilevel', diffusion: survey.diffusion.exact ? 'exact' : 'euler' },
  };
}
