import type { Choices, Level, Solution } from '../../../core/api/solution.js';
import { listOf, sum } from '../../../core/arrays.js';
import type { Layout } from '../../../core/model/layout.js';
import { varianceOf } from '../../../core/sampling/moments.js';
import {
  bounded,
  ruleAllowance,
  shiftOf,
  totalOf,
  TWO_SIDED,
  UNBOUNDED,
  type Allowance,
} from '../../../error/budget.js';
import { derivativeFields } from '../../derivatives.js';
import { intervalOf, type Estimate, type Interruption } from '../../estimator.js';
import type { Convergence } from '../error/convergence.js';
import { biasesOf } from '../error/error-bound.js';
import type { Hierarchy, Statistics } from '../error/hierarchy.js';
import { undrawnVarianceOf } from '../error/noise.js';
import { allowanceOf, summed } from '../error/sources/terms.js';
import type { Inspection } from '../plan.js';
import { joined, mayHelp, noFitWarning, type FitFailure } from './advice.js';
import { warningsOf, type Ending } from './warnings.js';

function levelsOf({ summaries, errors }: Statistics): Level[] {
  return summaries.map((terms, level) => ({
    level,
    samples: terms[0].count,
    mean: sum([
      ...summed(terms).map((term) => term.mean),
      ...errors.steps.biases.map((bias) =>
        bias.level === level ? shiftOf(allowanceOf('steps', summaries, bias)) : 0,
      ),
    ]),
    standardError: Math.sqrt(sum(summed(terms).map((term) => term.variance / term.count))),
    size: terms[0].size,
    refinements: terms.length - 1,
  }));
}

function choicesOf({ state, design }: Hierarchy, { statistics, tolerance }: Convergence): Choices {
  const {
    eulerSteps,
    derivatives,
    stencilStep,
    driverSamples,
    terminalSamples,
    dualEffort: _dualEffort,
    tilted: _tilted,
    linear: _linear,
    ...rest
  } = state.scheme;
  const { exact } = design.inspection.process.diffusion;
  const differentiates = design.layout.fan > 1;
  const outer: Choices = {
    method: 'multilevel',
    diffusion: exact ? 'exact' : 'euler',
    ...(!exact && { eulerSteps }),
    tolerance,
    // A run that is cut short may have only level 0, which no pin but a learned fit's can have.
    ...((statistics.summaries.length > 1 || state.learned) && {
      depth: statistics.summaries.length - 1,
      samples: statistics.summaries.map(([term]) => term.count),
    }),
  };
  if (design.isShallow) return { ...outer, controlVariate: state.scheme.controlVariate };
  return {
    ...outer,
    ...rest,
    ...(terminalSamples > 0 && { terminalSamples }),
    ...(driverSamples > 0 && { driverSamples }),
    ...(differentiates && { derivatives }),
    ...(differentiates && derivatives !== 'weights' && { stencilStep }),
  };
}

/** Each entry has a budget of its own, with the bias factors found for all entries together. Its error is its half-width over 1.96. */
export function derivativesOf(
  hierarchy: Hierarchy | null,
  root: Layout,
  point: number,
  loss = 0,
): Pick<Solution, 'gradient' | 'hessian'> {
  const levels = hierarchy?.ready ?? [];
  const terms = levels.map((own, level) =>
    own.map(({ moments }, refinement) => ({
      level,
      refinement,
      point,
      moments,
      count: moments.count,
      mean: 0,
      variance: 0,
    })),
  );
  const all = terms.flat();
  const first = point * root.width;
  const jet = listOf(root.width, (k) =>
    all.reduce((total, { moments }) => total + moments.mean[first + k], 0),
  );
  const statistics = hierarchy?.statistics(point);
  if (!hierarchy || !statistics || statistics.halfWidth === Infinity || hierarchy.state.failed)
    return derivativeFields(
      root,
      jet,
      listOf(root.width, () => UNBOUNDED),
    );
  // The signs were judged on all entries together, and say nothing of one.
  const biases = biasesOf(statistics).map((bias) => ({ ...bias, hasItsSign: false }));
  const unitOf = hierarchy.units(point);
  const ofValue: Allowance[] = [
    { name: 'floor', side: 'either', size: statistics.floor },
    ruleAllowance({ loss, change: 0, size: hierarchy.design.inspection.scales.magnitude }),
  ];
  // A spline's second derivatives ripple from cell to cell, which no stencil resolves, by about as much as its values are off.
  const ofHessian = [
    ...ofValue,
    { name: 'ripple', side: 'either' as const, size: hierarchy.design.ownBounds?.nearStarts ?? 0 },
  ];
  const errors = listOf(root.width, (k) => {
    let variance = 0;
    for (const term of all) {
      term.mean = unitOf(k) * term.moments.mean[first + k];
      term.variance = unitOf(k) ** 2 * varianceOf(term.moments, first + k);
      if (term.refinement === 0)
        term.variance = Math.max(term.variance, undrawnVarianceOf({ ...term, design: hierarchy.design }));
      variance += term.variance / term.count;
    }
    const allowances = biases.map((bias) => allowanceOf('sampled', terms, bias));
    allowances.push(...(k < root.hessianStart ? ofValue : ofHessian));
    return bounded(totalOf(Math.sqrt(variance), allowances).halfWidth / (TWO_SIDED * unitOf(k)));
  });
  return derivativeFields(root, jet, errors);
}

export function estimateOf(hierarchy: Hierarchy, check: Convergence, ending: Ending): Estimate {
  const { statistics } = check;
  const { status } = ending;
  return {
    value: statistics.value,
    standardError: bounded(statistics.standardError),
    interval: intervalOf(statistics.value, status === 'diverging' ? Infinity : check.halfWidth),
    status,
    warnings: [...warningsOf(hierarchy, check, ending), ...hierarchy.design.inspection.notes],
    levels: levelsOf(statistics),
    chosen: choicesOf(hierarchy, check),
  };
}

/** The estimate of a run whose every scheme overflowed at once, or that had only a network and could not fit it. */
export function overflowEstimate(
  inspection: Inspection,
  failure: FitFailure | null,
  interruption?: Interruption,
): Estimate {
  return {
    value: inspection.scales.guess,
    standardError: UNBOUNDED,
    interval: intervalOf(0, Infinity),
    status: 'diverging',
    warnings: [
      failure
        ? noFitWarning(failure, inspection, interruption)
        : joined(
            'The samples overflow, so the value means nothing.',
            mayHelp(inspection, ['clamping'], 'shorten the horizon', 'rescale u'),
          ),
      ...inspection.notes,
    ],
    levels: [],
    chosen: { method: 'multilevel', diffusion: inspection.process.diffusion.exact ? 'exact' : 'euler' },
  };
}
