// The interval that given samples lead to, after a real look at a problem. Samples that are chosen, and not drawn, make one
// source of error the largest, and leave no luck in whether it is covered.
import { Meter } from '../../src/core/calling/meter.js';
import { checkPoints, checkProblem } from '../../src/core/input/problem.js';
import { checkOptions } from '../../src/core/input/settings.js';
import { Accumulator } from '../../src/core/sampling/moments.js';
import {
  emptyHierarchy,
  Hierarchy,
  TRUSTED_ROUNDS,
} from '../../src/estimators/multilevel/error/hierarchy.js';
import { multilevel } from '../../src/estimators/multilevel/index.js';
import { DUAL_GAP } from '../../src/estimators/multilevel/scheme.js';
import { randomFit } from './fits.js';

export const HEAT = { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.cos(x[0]) };

/** Samples of exactly this mean and standard deviation. */
export const samplesOf = (mean, deviation = 0, count = 10_000) =>
  Array.from({ length: count }, (_, n) => mean + (n % 2 === 0 ? deviation : -deviation));

export const NOTHING = samplesOf(0);

/** A fit whose a posteriori estimate found nothing but these sizes. */
export const learnedWith = (sizes) => ({
  fit: randomFit(1),
  steps: 16,
  bias: 0,
  farOutlier: 0,
  correction: 1,
  extent: 1,
  remainderOutlier: 0,
  lifetime: 1,
  ...sizes,
});

/** `levels` has the samples of each level and refinement. A sample is a number, or for the gradient a whole jet. */
export function hierarchyOf(
  changes,
  levels,
  { learned = null, dualGap, gradient = false, policy, ...pins } = {},
) {
  const model = checkProblem({ ...HEAT, ...changes });
  const job = {
    starts: checkPoints(model),
    settings: { ...checkOptions({ seed: 1, gradient }).settings, policy },
  };
  const scheme = {
    controlVariate: learned ? 'learned' : 'none',
    derivatives: 'stencil',
    copies: 4,
    driverSamples: 1,
    terminalSamples: 1,
    stencilStep: 0.1,
    eulerSteps: 16,
    ...(dualGap && { dualEffort: 8 }),
    ...pins,
  };
  const state = emptyHierarchy(scheme, gradient ? 'derivatives' : 'value', learned);
  const hierarchy = new Hierarchy(state, multilevel.prepare(model, job, [], new Meter()), job);
  const add = (index, samples) => {
    const accumulator = new Accumulator(hierarchy.design.root.width, !gradient);
    for (const sample of samples) accumulator.add(Float64Array.from([sample].flat()));
    hierarchy.open({ ...index, count: samples.length });
    hierarchy.add(index, accumulator.moments());
  };
  levels.forEach((terms, level) =>
    terms.forEach((samples, refinement) => add({ level, refinement }, samples)),
  );
  if (dualGap) add({ level: DUAL_GAP, refinement: 0 }, dualGap);
  state.rounds = TRUSTED_ROUNDS;
  return hierarchy;
}

export const statisticsOf = (...parameters) => hierarchyOf(...parameters).statistics(0);

/** These terms as level 0, and nothing after it. */
export const onlyLevel = (...terms) => [terms, [NOTHING], [NOTHING]];
