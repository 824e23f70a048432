import { clamp, mean, meanAndSpread, rootMeanSquare, spaced } from '../../../core/arrays.js';
import { DriverCaller, terminalOf } from '../../../core/calling/evaluator.js';
import {
  attempt,
  blindDriver,
  finiteOnly,
  guarded,
  guardedDriver,
  rangeOf,
  type Guarded,
} from '../../../core/calling/guarded-calls.js';
import type { PathPoint } from '../../../core/calling/infer-reads.js';
import type { Meter } from '../../../core/calling/meter.js';
import { hasKink, isSmoothOn } from '../../../core/calling/smoothness.js';
import { badInput } from '../../../core/errors.js';
import { eventDatesBeforeT, eventDatesOf, Events } from '../../../core/model/jumps-and-events.js';
import { Layout, VALUE } from '../../../core/model/layout.js';
import { equationsOf, horizonOf, isConstrained, type Model } from '../../../core/model/model.js';
import { floorsOf } from '../../../core/model/space/domain.js';
import type { Assumption } from '../../../core/signals.js';
import { takesEulerSteps } from '../../../diffusions/select.js';
import { findSquareRootEdges } from '../../../diffusions/stepping/square-root-edges.js';
import type { Outline } from '../../../fits/setup/outline.js';
import { farValue } from '../../../paths/pilot/tails/outliers.js';
import { rootLayout } from '../../derivatives.js';
import type { Job } from '../../estimator.js';
import { readsFor } from '../../reads.js';
import { lengthsNear, type Inspection } from '../plan.js';
import { breaksAtCorner, constraintsOf } from './conditions/constraints.js';
import { explore } from './explore.js';
import { findFarPull } from './far/far-field.js';
import { tailMassOf, tailSizesOf } from './far/tail-mass.js';
import type { PilotData } from './pilot-data.js';
import { MOST_STEPS } from './pilot-paths.js';
import { findFineFeatures } from './scans/fine-features.js';
import { probesOf } from './scans/probes.js';

// One look at a problem before any sample, on pilot paths of its own process (`explore.ts`, `pilot-paths.ts`). It finds scales,
// stable steps and kinks. `scans/` looks for features too fine for samples to meet, and `far/` for data too far out. Each other
// file adds the facts of one kind of condition.

/** The largest exponent of e^{cT} that is integrated exactly. */
const MOST_GROWTH = 30;
/** A constant added to u changes nothing, so u counts as no larger than this many times its variation. */
const MOST_OFFSET = 30;
/** A variation below this part of u is rounding. */
const LEAST_VARIATION = 1e-11;
/** The coarsest grid has this part of the steps that fine features need. Its first two refinements have the rest. */
const FIRST_REFINEMENTS = 4;

/** The mean of ∂f/∂u over the points. Growth is trusted only as far as it still holds once u has grown. */
function slopeOf(
  f: (t: number, x: Float64Array, u: number) => number,
  visits: PathPoint[],
  T: number,
  size: number,
): number {
  const nudge = 1e-3 * size;
  const slopeAfter = (rate: number): number => {
    const slopes = visits.map(({ t, x, u }) => {
      const grown = Math.exp(Math.min(rate * (T - t), MOST_GROWTH));
      return (f(t, x, grown * (u + nudge)) - f(t, x, grown * u)) / (grown * nudge);
    });
    return mean(finiteOnly(slopes));
  };
  const initial = slopeAfter(0);
  return initial > 0 ? clamp(slopeAfter(initial), 0, initial) : initial;
}

/** About what the events pay in all. It calls each of their functions, so that a fault in one is reported. */
function paymentsOf(model: Model, visits: PathPoint[]): number {
  const events = new Events(model);
  const dates = eventDatesOf(model);
  const payments = spaced(dates, visits.length).flatMap((t) =>
    spaced(visits, 4).map(
      ({ x }) => (events.pass({ t }, x.slice()), Math.abs(events.paid) * (events.ended ? 1 : dates.length)),
    ),
  );
  return mean(payments);
}

/** Reports an f that fails wherever it is tried. Where no cheap scheme runs, a fit would only keep avoiding it. */
function checkDriver(model: Model, layout: Layout, visits: PathPoint[], meter: Meter): void {
  const works = ({ t, x, u }: PathPoint): boolean =>
    [0, 0.5, -0.5].some((size) =>
      [u, size].some((value) => Number.isFinite(blindDriver(model, size, value)(t, x))),
    );
  if (visits.some(works)) return;
  const [point] = visits;
  const jet = layout.constantJet(point.u);
  new DriverCaller(model, layout, meter).call(point, [point.x], jet, new Float64Array(1));
}

/** Whether u has a jump or a kink that g itself does not show. */
const isBroken = (model: Model, g: Guarded, ends: Float64Array[], spread: number[], size: number): boolean =>
  model.exercise !== null ||
  eventDatesBeforeT(model).length > 0 ||
  breaksAtCorner(model, g, ends, spread, size);

/** What a trainer needs to know of the process. */
export function outlineOf(
  model: Model,
  job: Job,
  { process, equation, scales }: Inspection,
  meter: Meter,
): Outline {
  const { visits, ends, spread, segments } = explore(model, job, meter);
  const isSmooth = (own: Model): boolean => {
    const g = guarded(terminalOf(own, meter));
    return !isBroken(own, g, ends, spread, scales.variation) && !hasKink(segments, (x) => g(model.T, x));
  };
  return {
    smooth: equation.smooth || (scales.spikes[0] === 0 && equationsOf(model).every(isSmooth)),
    proportional: process.diffusion.proportional,
    points: visits,
    spread,
    magnitude: scales.variation,
    pull: scales.pull,
  };
}

/** Looks at the problem once. */
export function inspectProblem(model: Model, job: Job, broken: Assumption[], meter: Meter): PilotData {
  const { d, T } = model;
  const { starts, settings } = job;
  const horizon = horizonOf(model, starts);
  const { pilot, diffusion, ends, spread, tailPoints, eulerSteps, resolvingSteps, visits, segments } =
    explore(model, job, meter);
  const { exact, exactWeights, sharesWeights, separable, proportional, cost } = diffusion;
  const reads = readsFor(model, visits, broken, meter);
  const layout = new Layout(d, reads);

  const terminal = terminalOf(model, meter);
  const payoffs = new Float64Array(ends.length);
  terminal({ t: T }, ends, payoffs, 0);
  const g = guarded(terminal);
  const some = spaced(visits, 16);

  const driver = guardedDriver(model, layout, meter);
  const jet = new Float64Array(layout.width);
  const f = (t: number, x: Float64Array, u: number): number =>
    driver(t, x, jet.fill(u, VALUE, layout.gradientStart));
  if (model.equation || model.endless) checkDriver(model, layout, some, meter);
  const payoffSize = rootMeanSquare(payoffs);
  const guess = mean(payoffs);
  const tailPayoffs = finiteOnly(tailPoints.map((x) => g(T, x)));
  // With no noise, all paths end in one place.
  const payoffSpread =
    [Array.from(payoffs), tailPayoffs]
      .map((values) => meanAndSpread(values)[1])
      .find((value) => value > LEAST_VARIATION * payoffSize) ?? 0;
  const [atZero, atPayoff] = [0, 1].map(
    (times) => horizon * rootMeanSquare(finiteOnly(some.map(({ t, x, u }) => f(t, x, times * u)))),
  );
  const offsetFree = (size: number): number =>
    Math.min(size, MOST_OFFSET * Math.max(payoffSpread, atPayoff) || size);
  const slope = slopeOf(f, some, T, offsetFree(Math.max(payoffSize, atZero)) || 1);
  // f need not be moderate at u = 0, if u is never near it.
  const sourceSize = Math.min(atZero, atPayoff + Math.abs(slope) * horizon * payoffSize || atZero);
  const decay = Math.max(0, -slope * horizon);
  const magnitude = Math.max(
    payoffSize * Math.exp(-decay),
    sourceSize / (1 + decay),
    paymentsOf(model, some),
  );
  const variation = offsetFree(magnitude);
  const size = Math.max(payoffSpread, atPayoff) || magnitude || 1;

  const lengths = lengthsNear({ spread, diffusion }, starts[0].x);
  const units = { lengths, guess, size, horizon };
  const probes = probesOf(model, layout, units, meter);
  const middle = { t: T - horizon / 2 };
  const fine = findFineFeatures(probes, ends, units, proportional, middle);
  const smooth =
    fine.g.spike === 0 && !isBroken(model, g, ends, lengths, size) && isSmoothOn(segments, (x) => g(T, x));
  const leastSteps = Math.max(resolvingSteps, 1 / Math.min(fine.mu.length, fine.sigma.length) ** 2);
  const steepest = Float64Array.from(
    layout.lengths(lengths.map((entry) => entry * fine.g.length)),
    (length, k) => (k < layout.gradientStart ? guess : fine.g.height / 2 / length),
  );
  // Beyond a wall there is nothing to find.
  const inside: Guarded = (t, x) => (model.domain?.contains(x) === false ? NaN : g(t, x));
  const pull = findFarPull({ model, layout, driver, g: inside, ends, spread, proportional, horizon, size });

  const farPayoffs = smooth ? [] : tailPayoffs;
  const farOutlier = farValue(farPayoffs.map((payoff) => payoff - guess));
  const tailSizes = tailSizesOf(
    (x) => inside(T, x) + 0.25 * horizon * f(middle.t, x, guess),
    ends,
    proportional,
  );
  const invertible = !broken.includes('invertible');
  const inspection: Inspection = {
    process: {
      d,
      horizon,
      diffusion: { exact, exactWeights, sharesWeights, separable, proportional, cost },
      noiseColumns: model.sigma.columns,
      spread,
      euler: takesEulerSteps(model),
      frozenPaths: false,
      edges: takesEulerSteps(model)
        ? findSquareRootEdges(model, starts, [...visits, ...ends.map((x) => ({ t: T, x, u: 0 }))], spread)
        : [],
      eulerSteps:
        settings.eulerSteps ?? clamp(Math.ceil(leastSteps / FIRST_REFINEMENTS), eulerSteps, MOST_STEPS),
      leastSteps,
      roughSteps:
        floorsOf(model.problem, d).includes(0) ||
        probes.some(
          ({ name, at }) =>
            name !== 'f' &&
            name !== 'g' &&
            hasKink(spaced(segments, 12), (x) => attempt(() => at(middle, x), NaN)),
        ),
      bursts: [],
    },
    equation: {
      reads,
      smooth,
      detail: Math.min(fine.f.length, fine.g.length),
      weighable: invertible && pilot.canWeigh(layout, some),
      rootWeighable: invertible && pilot.canWeigh(rootLayout(d, settings), some),
      slope: Math.abs(slope * horizon) < 1e-3 ? 0 : clamp(slope, -200 / horizon, MOST_GROWTH / horizon),
    },
    scales: {
      guess,
      magnitude,
      variation: clamp(pull?.size ?? 0, variation, magnitude),
      tailRange: rangeOf(tailPayoffs),
      tailMass: tailMassOf(tailSizes),
      ...(tailSizes.at(-1)! >= farOutlier && { tailSizes }),
      spikes: [fine.g.spike, horizon * fine.f.spike],
      terminalLayer:
        fine.g.length < 1
          ? horizon *
              Math.abs(
                driver(middle.t, ends[0], steepest) -
                  driver(middle.t, ends[0], jet.fill(guess, VALUE, layout.gradientStart)),
              ) || 0
          : 0,
      unseen: pull?.size ?? 0,
      pull: pull?.distances ?? [],
      rareOutliers: [
        rangeOf(farPayoffs),
        horizon * rangeOf(tailPoints.map((x) => f(T - horizon / 2, x, guess))),
      ],
      farOutlier,
      undetected: 0,
    },
    constraints: constraintsOf(broken, model, g, f, visits, tailPoints),
    control: null,
    rare: null,
    optima: null,
    linear: null,
    remedies: [],
    notes: [],
  };
  if (
    settings.multilevel?.derivatives === 'weights' &&
    (settings.multilevel.controlVariate === 'learned' || isConstrained(model))
  )
    throw badInput(
      'multilevel.derivatives',
      'weights',
      "A learned control variate has no weights. Use 'directions' or 'stencil'.",
    );
  if (settings.multilevel?.derivatives === 'weights' && !inspection.equation.weighable) {
    throw badInput(
      'multilevel.derivatives',
      'weights',
      "Weights need an invertible sigma. Use 'directions' or 'stencil'.",
    );
  }
  return {
    model,
    starts,
    inspection,
    layout,
    visits,
    ends,
    tailPoints,
    segments,
    driver,
    probes,
    pull,
    broken,
    meter,
  };
}
