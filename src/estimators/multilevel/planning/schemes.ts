import { clamp } from '../../../core/arrays.js';
import type { Settings } from '../../../core/input/settings.js';
import { stencilSize } from '../../../core/sampling/stencil.js';
import { RULES } from '../../../core/sampling/stratified-paths.js';
import type { OnDates } from '../../../fits/kind.js';
import { periodFactsOf } from '../plain/plain-periods.js';
import { errorTermsOf } from '../../../fits/index.js';
import type { Learned } from '../../../paths/pilot/a-posteriori.js';
import { leastStepsOf, linearisedInspection } from '../control/learned/linearised.js';
import { MOST_STEPS } from '../inspection/pilot-paths.js';
import { plainInspection } from '../plain/plain-inspection.js';
import { hasRoughPaths, isSystem, type Inspection } from '../plan.js';
import { dualEffortFor, sampleWork } from '../sampling/cost.js';
import { layoutOf, SamplingDesign } from '../sampling/design.js';
import { allowsLevelZeroAlone, INNER_PINS, type Scheme } from '../scheme.js';

type Counts = Pick<Scheme, 'copies' | 'driverSamples' | 'terminalSamples'>;

const counts = (copies: number, driverSamples: number, terminalSamples: number): Counts => ({
  copies,
  driverSamples,
  terminalSamples,
});

/** Small inner counts reach many levels. Large ones tame the noise in derivatives, which can otherwise grow with each level. */
const COUNTS: Record<'plain' | 'stencil' | 'mixed' | 'noisy', Counts[]> = {
  plain: [counts(4, 2, 2), counts(3, 3, 1), counts(2, 1, 1), counts(4, 6, 8)],
  stencil: [counts(4, 1, 2), counts(4, 4, 8)],
  mixed: [counts(2, 1, 1), counts(3, 2, 4), counts(4, 8, 8)],
  noisy: [counts(3, 2, 4), counts(4, 6, 16), counts(6, 24, 96)],
};

/** A stencil that suits a spread also suits a feature this many times shorter. */
const SPREADS_PER_DETAIL = 3;

/** A fit with its own bounds has level 0 alone. It also has the poorer Hessian of a smooth u. */
export const allowsOwnBounds = (settings: Settings, { equation, constraints }: Inspection): boolean =>
  allowsLevelZeroAlone(settings) &&
  (settings.multilevel?.depth === 0 || !(settings.hessian && equation.smooth && !constraints));

/** With walls, any pin but this one is for a learned fit. */
export const allowsPlainPaths = ({ multilevel = {} }: Settings): boolean =>
  multilevel.controlVariate === 'none' || Object.keys(multilevel).length === 0;

/** Plain paths that take a linear f with them give no function, and only as many derivatives as bumping does. */
export const allowsLinearPaths = (settings: Settings): boolean =>
  !(settings.hessian || settings.surface || settings.eulerSteps) && allowsLevelZeroAlone(settings);

/**
 * The one scheme of a linear problem, where it beats Picard's iteration: in place of that where f only discounts, and beside it where the
 * rate varies. A source alone is better sampled at random times, which have no bias.
 */
function linearSchemes(found: Inspection, settings: Settings): Scheme[] {
  const { linear, constraints } = found;
  const pays =
    linear && (linear.linear.rate === null || isSystem(found) || (constraints && !linear.linear.hasSource));
  if (
    !pays ||
    constraints?.endless ||
    constraints?.dates != null ||
    !allowsPlainPaths(settings) ||
    settings.multilevel?.samples ||
    settings.multilevel?.depth !== undefined
  )
    return [];
  const [scheme] = schemesOn({ ...plainInspection(found, linear), control: null }, settings);
  return [{ ...scheme, linear: true }];
}

/** The variants worth trying on this problem, likeliest first, each with the user's pins applied. */
export function candidateSchemes(found: Inspection, settings: Settings): Scheme[] {
  const { constraints, rare } = found;
  const { controlVariate, derivatives, samples } = settings.multilevel ?? {};
  if (controlVariate === 'learned') return [];
  const linear = linearSchemes(found, settings);
  if (constraints && (linear.length > 0 || !constraints.plain)) return linear;
  const usual = [
    ...linear,
    ...schemesOn(constraints ? plainInspection(found, constraints.plain!) : found, settings),
  ];
  const mayTilt = rare?.tilts.length && (controlVariate ?? 'none') === 'none' && derivatives !== 'weights';
  const tilted = mayTilt
    ? schemesOn({ ...plainInspection(found, rare.plain, true), control: null }, settings)
        .slice(0, TILTED_SCHEMES)
        .map((scheme): Scheme => ({ ...scheme, tilted: true }))
    : [];
  const schemes = rare?.outliers[0] === 0 && !samples ? [...tilted, ...usual] : [...usual, ...tilted];
  return samples ? schemes.slice(0, 1) : schemes;
}

/** Rare data seldom need rich inner estimates. */
const TILTED_SCHEMES = 2;

function schemesOn(inspection: Inspection, settings: Settings): Scheme[] {
  const { depth: _depth, samples: _samples, ...pins } = settings.multilevel ?? {};
  const layout = layoutOf(inspection);
  const size = stencilSize(layout);
  const cheap =
    inspection.equation.weighable && inspection.process.diffusion.exactWeights ? 'weights' : 'directions';
  // After a kink the step already shrinks towards T.
  const resolution =
    layout.fan > 1 && inspection.equation.smooth
      ? Math.min(1, SPREADS_PER_DETAIL * inspection.equation.detail)
      : 1;
  const offered = inspection.control?.kind;
  const controls: Scheme['controlVariate'][] =
    offered === 'fitted' ? ['fitted', 'none'] : [offered ?? 'none'];

  const schemes = (pins.controlVariate ? [pins.controlVariate] : controls).flatMap((controlVariate) => {
    const kinds: Scheme['derivatives'][] = [];
    if (size <= 64) kinds.push('stencil');
    if (size > 5 && inspection.equation.smooth && controlVariate !== 'fitted') kinds.push('mixed');
    if (layout.fan > 1 && (cheap === 'weights' || size > layout.fan)) kinds.push(cheap);
    return (pins.derivatives ? [pins.derivatives] : kinds).flatMap((derivatives) =>
      COUNTS[
        layout.fan === 1
          ? 'plain'
          : inspection.equation.smooth && (derivatives === 'stencil' || derivatives === 'mixed')
            ? derivatives
            : 'noisy'
      ].map((inner): Scheme => ({
        controlVariate,
        derivatives,
        ...inner,
        // A random direction moves all coordinates at once, and has several times the bias of a stencil.
        stencilStep:
          (inspection.equation.smooth ? 0.15 : 0.5) * (derivatives === 'stencil' ? 1 : 0.6) * resolution,
        eulerSteps: settings.eulerSteps ?? inspection.process.eulerSteps,
        ...pins,
      })),
    );
  });
  return [...new Map(schemes.map((scheme) => [JSON.stringify(scheme), scheme])).values()];
}

/** On a learned fit, a stencil serves up to this many points. Its cost is raised to the power of the depth. */
const LEARNED_STENCIL = 5;
/**
 * Its stencil's step for a driver of Du, and of D²u. A residual is rough, so second differences of it need long
 * steps. That of an analytic fit is smooth, and g may have a pole nearby.
 */
const LEARNED_STEP = { smooth: [0.15, 0.4], rough: [0.5, 1], analytic: [0.04, 0.04] };
/**
 * Its inner estimates average as many paths, within these limits, as let this many samples of level 2 cost what the
 * training did.
 */
const INNER_PATHS = { least: 2, perCoordinate: 0.06, most: 64, samples: 300 };

/** A path that can stop only at its nodes loses in proportion to its step, so it starts on this many times the nodes. */
const STOPPING_STEPS = 4;

/** A bound on dates nests as many paths as let this many samples of it cost what the training did, within these limits. */
const NESTED_PATHS = {
  lower: { samples: 1000, least: 6, most: 26 },
  dual: { samples: 150, least: 6, most: Infinity },
};

function schemeOnDates(inspection: Inspection, { dateWork }: OnDates, trainingWork: number): Scheme {
  const { dates, pathWork } = periodFactsOf(inspection)!;
  const [lower, dual] = Object.values(NESTED_PATHS).map(({ samples, least, most }) => {
    const affordable = clamp(trainingWork / samples / (pathWork + dates * dateWork), least, most);
    return 2 * RULES.findLast(({ paths }) => 2 * paths <= affordable)!.paths;
  });
  return {
    controlVariate: 'learned',
    derivatives: 'stencil',
    ...counts(1, 0, lower),
    stencilStep: LEARNED_STEP.rough[0],
    eulerSteps: inspection.linear!.steps,
    dualEffort: dual,
    linear: true,
  };
}

/**
 * The one scheme that corrects a learned fit. More training pays for quieter inner estimates, and so a smaller
 * remainder.
 */
export function learnedScheme(
  inspection: Inspection,
  settings: Settings,
  learned: Learned,
  trainingWork: number,
): Scheme {
  const { depth: _depth, samples: _samples, ...pins } = settings.multilevel ?? {};
  const { ownBounds, isWide, isAnalytic, isConstant, onDates } = errorTermsOf(learned.fit);
  if (onDates) return schemeOnDates(inspection, onDates, trainingWork);
  // The first round's refinements must resolve any fine feature of μ or σ.
  const needed = Math.ceil(
    leastStepsOf(inspection.process, learned.fit) / (hasRoughPaths(inspection) ? 4 : 2),
  );
  const eulerSteps =
    settings.eulerSteps ??
    Math.max(
      learned.steps * (inspection.constraints?.dates === 'any' ? STOPPING_STEPS : 1),
      (learned.entropic ?? learned.variance)?.cells ?? 0,
      Math.min(needed, MOST_STEPS),
    );
  // A constant has shown how long paths with no end must be followed, and is of no other use.
  if (isConstant && inspection.linear && !settings.sensitivities && !settings.gradient)
    return {
      controlVariate: 'learned',
      derivatives: 'stencil',
      ...counts(1, 0, 1),
      stencilStep: 1,
      eulerSteps,
      linear: true,
    };
  const layout = layoutOf(linearisedInspection(inspection, learned, eulerSteps));
  const derivatives = stencilSize(layout) <= LEARNED_STENCIL ? 'stencil' : 'directions';
  // Nested differences would swamp what a Picard iteration finds: along random directions with noise, and on the short
  // steps of an analytic fit's second differences with rounding.
  const iterates = derivatives === 'stencil' && !(isAnalytic && layout.rows.length > 0);
  const lean: Scheme = {
    controlVariate: 'learned',
    derivatives,
    ...counts(4, iterates ? 1 : 0, 1),
    stencilStep:
      LEARNED_STEP[isAnalytic ? 'analytic' : learned.fit.smooth ? 'smooth' : 'rough'][
        layout.rows.length > 0 ? 1 : 0
      ] * (derivatives === 'stencil' ? 1 : 0.6),
    eulerSteps,
  };
  const design = new SamplingDesign(inspection, { scheme: lean, target: 'value', learned }, settings);
  const affordable = trainingWork / INNER_PATHS.samples / sampleWork(design, { level: 2, refinement: 0 });
  // A random direction multiplies the noise by the number of coordinates.
  const least =
    INNER_PATHS.least +
    (derivatives === 'stencil' ? 0 : layout.coordinates.length * INNER_PATHS.perCoordinate);
  const inner = Math.round(Math.min(Math.max(affordable, least), INNER_PATHS.most));
  // An inner estimate in many coordinates would need as many paths. A system has no other way.
  const multiplies =
    isWide && (layout.fan > 1 || isSystem(inspection)) && INNER_PINS.every((pin) => pins[pin] === undefined);
  // A fit's own bounds count what a wrong choice on a date can lose.
  const dates = inspection.constraints?.dates;
  const needsDual = dates === 'any' || (dates != null && !ownBounds);
  return {
    ...lean,
    ...(needsDual && { dualEffort: dualEffortFor(design, trainingWork) }),
    ...(multiplies ? { driverSamples: 0, terminalSamples: 0 } : { terminalSamples: inner }),
    ...pins,
  };
}
