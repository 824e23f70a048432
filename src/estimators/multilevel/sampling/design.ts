import type { Settings } from '../../../core/input/settings.js';
import { Layout, readsOf } from '../../../core/model/layout.js';
import { stencilSize } from '../../../core/sampling/stencil.js';
import { errorTermsOf } from '../../../fits/index.js';
import type { OnDates, OwnBounds } from '../../../fits/kind.js';
import { rootLayout } from '../../derivatives.js';
import { leastStepsOf, linearisedInspection } from '../control/learned/linearised.js';
import { batchSizeOf } from '../plain/plain-batches.js';
import { periodFactsOf } from '../plain/plain-periods.js';
import type { PeriodFacts } from '../../../paths/approximation/periods.js';
import { plainInspection } from '../plain/plain-inspection.js';
import {
  hasRoughPaths,
  plainFactsIn,
  type ControlFacts,
  type ErrorScales,
  type Inspection,
} from '../plan.js';
import { allowsLevelZeroAlone, type Sampled, type Scheme } from '../scheme.js';
import type { DerivativeKind, JetShape } from './jet-sampler.js';
import type { Learned } from '../../../paths/pilot/a-posteriori.js';
import type { VarianceBound } from '../../../paths/pilot/control/variance-bound.js';
import type { EntropicBound } from '../../../paths/pilot/control/entropic-bound.js';

/** Above this many points, a stencil on every term of the root costs more than weights lose. */
const ROOT_STENCIL_LIMIT = 48;
/** The same for the terminal term alone, where weights lose most: enough for a Hessian in 128 dimensions. */
const ROOT_TERMINAL_LIMIT = 17_000;

const layouts = new WeakMap<Inspection, Layout>();

/** What f reads. All schemes share one copy, which for a full Hessian is large. */
export function layoutOf(inspection: Inspection): Layout {
  if (!layouts.has(inspection))
    layouts.set(inspection, new Layout(inspection.process.d, inspection.equation.reads));
  return layouts.get(inspection)!;
}

/** Far data count for what a fit lacks of them. With no end, the fit also says how long paths are followed. */
function plainAround(plain: Inspection, { fit, farOutlier, lifetime }: Learned): Inspection {
  const { process, scales, linear } = plain;
  const rareOutliers: ErrorScales['rareOutliers'] = [Math.max(scales.rareOutliers[0], farOutlier), 0];
  const around = { ...plain, scales: { ...scales, rareOutliers, farOutlier, tailRange: farOutlier } };
  if (!fit.pathHorizon) return around;
  const { diffusion } = process;
  const cost = { ...diffusion.cost, point: (diffusion.cost.point * lifetime) / linear!.lifetime };
  const leastSteps = leastStepsOf(process, fit);
  return {
    ...around,
    process: { ...process, horizon: fit.pathHorizon, leastSteps, diffusion: { ...diffusion, cost } },
  };
}

/** What a refinement halves: a stencil's step, a time step of second order on a learned fit's paths, or any other time step. */
export type StepKind = 'stencil' | 'linearised' | 'time';

/** Which derivative estimator a scheme uses where. The Picard sum and the cost model both follow it. */
export class SamplingDesign {
  /** The problem as this scheme meets it. */
  readonly inspection: Inspection;
  /** The jet that f reads, and the jet at the root. */
  readonly layout: Layout;
  readonly root: Layout;
  readonly scheme: Scheme;
  /** Whether it takes plain paths. */
  readonly isPlain: boolean;
  /** Whether level 0 must be the value of the fit's own policy, and its interval must hold the optimum too. */
  readonly isPolicy: boolean;
  /** The paths in a sample of level 0. */
  readonly batch: number;
  /** Those of the fit, if they hold for this problem. Level 0 is then all there is to sample. */
  readonly ownBounds: OwnBounds | null;
  /** Set if the value lies between these bounds, so that no remainder is sampled. */
  readonly entropic: EntropicBound | null;
  /** The same, if it lies within this bound of the cost of the fit's policy. */
  readonly variance: VarianceBound | null;
  /** Set if the fit is one on the dates of exercise alone. A sample of level 0 then passes the `lifetime` part of them. */
  readonly onDates: (OnDates & PeriodFacts & { lifetime: number }) | null;
  /** As in `Sampled`, or 0. A refinement then shortens the step between them too. */
  readonly neighbours: number;
  /** Whether that step is most of what a refinement changes: time steps are exact, of second order, or only correct a fit with its own bounds. */
  readonly isMostlyDifference: boolean;
  /** Whether a refinement moves the ends of paths that read the data themselves, and no fit's residual. */
  readonly pathsMayPart: boolean;

  constructor(
    original: Inspection,
    { scheme, target, learned, neighbours = 0 }: Sampled,
    settings: Settings,
  ) {
    this.isPlain = scheme.linear ?? (!learned && (original.constraints !== null || scheme.tilted === true));
    const onDates = learned && errorTermsOf(learned.fit).onDates;
    this.onDates = onDates ? { ...onDates, ...periodFactsOf(original)!, lifetime: learned.lifetime } : null;
    const own = this.isPlain
      ? plainInspection(original, plainFactsIn(original, scheme.linear), scheme.tilted)
      : original;
    const isBracketed =
      target === 'value' && neighbours === 0 && !settings.surface && allowsLevelZeroAlone(settings);
    // A remainder that is nested on a stencil is sharper than the cost of a policy is.
    const isNestedOnStencil = scheme.terminalSamples > 0 && scheme.derivatives === 'stencil';
    const pays = !isNestedOnStencil || learned?.entropic?.rates[0] !== 0;
    const entropic = (isBracketed && pays && learned?.entropic) || null;
    this.isPolicy = settings.policy === true && !settings.surface;
    this.entropic = entropic && this.isPolicy ? { ...entropic, rates: [0, entropic.rates[1]] } : entropic;
    this.variance = (isBracketed && !isNestedOnStencil && learned?.variance) || null;
    const { farOutlier } = this.entropic ?? learned ?? { farOutlier: 0 };
    const inspection = !learned
      ? own
      : this.isPlain
        ? plainAround(own, learned)
        : linearisedInspection(original, { ...learned, farOutlier }, scheme.eulerSteps);
    this.inspection = inspection;
    this.scheme = scheme;
    this.batch =
      this.isPlain && !learned && !scheme.tilted && target === 'value'
        ? batchSizeOf(inspection, neighbours > 0)
        : 1;
    this.neighbours = neighbours;
    const bounds = learned && errorTermsOf(learned.fit).ownBounds;
    this.ownBounds = bounds && (neighbours === 0 || bounds.coversNeighbours) ? bounds : null;
    const hasEasySteps =
      learned && !this.isPlain
        ? this.ownBounds !== null || !hasRoughPaths(original)
        : inspection.process.diffusion.exact;
    this.isMostlyDifference = neighbours > 0 && hasEasySteps;
    this.pathsMayPart = !learned && !original.process.diffusion.exact;
    this.layout = layoutOf(inspection);
    this.root =
      target === 'value'
        ? new Layout(inspection.process.d, readsOf(false, false))
        : rootLayout(inspection.process.d, settings);
  }

  /** If its dual bound is that of a policy: 1 where u is a cost, and −1 where it is a reward. Otherwise 0. */
  get policySense(): number {
    return Math.sign(this.entropic?.rates[1] ?? this.variance?.rate ?? 0);
  }

  /** Above two dimensions, a fit seldom pays for itself beside plain paths that carry the whole equation. */
  get outdoesFits(): boolean {
    return this.scheme.linear === true && !this.onDates && this.layout.d > 2;
  }

  /** Whether level 0 is the only level. */
  get isShallow(): boolean {
    return this.ownBounds !== null || this.policySense !== 0 || this.scheme.linear === true;
  }

  get fitted(): boolean {
    return this.scheme.controlVariate === 'fitted';
  }

  get linearised(): boolean {
    return this.scheme.controlVariate === 'learned';
  }

  /** The control variate that is subtracted, if this scheme has one of that kind. */
  get control(): ControlFacts | null {
    return this.scheme.controlVariate === 'none' ? null : this.inspection.control;
  }

  /** Whether the remainder is sampled as a product of two inner estimates, so that level 1 has all of it. */
  get multiplies(): boolean {
    return this.scheme.terminalSamples === 0;
  }

  /** The first level whose samples hold the problem's data. */
  get dataLevel(): number {
    return this.fitted ? 1 : 0;
  }

  get stepKind(): StepKind {
    if (this.isMostlyDifference) return 'stencil';
    if (this.linearised && !this.isPlain) return hasRoughPaths(this.inspection) ? 'time' : 'linearised';
    return this.inspection.process.diffusion.exact ? 'stencil' : 'time';
  }

  private shape(layout: Layout, kind: DerivativeKind, terminal: boolean, mirrored = terminal): JetShape {
    if (layout.fan === 1) kind = 'plain';
    if (kind === 'stencil' && terminal && this.inspection.process.diffusion.separable) kind = 'bumped';
    // The residual of a learned fit is as likely even as odd, so a mirror image would gain nothing. Plain paths have none.
    return { kind, layout, mirrors: mirrored && !this.linearised && !this.isPlain ? 2 : 1 };
  }

  /** Weights from a first step would not couple across refinements, so only exact ones serve. */
  private cheapKind(weighable: boolean): DerivativeKind {
    return weighable && this.inspection.process.diffusion.exactWeights ? 'weights' : 'directions';
  }

  inner(terminal: boolean): JetShape {
    const { derivatives } = this.scheme;
    const kind =
      derivatives !== 'mixed'
        ? derivatives
        : terminal
          ? 'stencil'
          : this.cheapKind(this.inspection.equation.weighable);
    return this.shape(this.layout, kind, terminal);
  }

  outer(level: number): JetShape {
    const { smooth, rootWeighable } = this.inspection.equation;
    const { diffusion } = this.inspection.process;
    const limit = level === 0 && diffusion.separable ? ROOT_TERMINAL_LIMIT : ROOT_STENCIL_LIMIT;
    const cheap = this.cheapKind(rootWeighable);
    const stencil = stencilSize(this.root) <= limit && (smooth || cheap === 'directions');
    // Deeper levels are mostly inner noise, which a mirror image shares rather than cancels.
    return this.shape(this.root, stencil ? 'stencil' : cheap, level === 0, level <= 1);
  }

  /** Times in one root sample. On level 1 much of the variance comes from the time, unless samples are dear. */
  strata(level: number): number {
    return level === 1 && !this.linearised && this.inspection.process.d <= 32 ? 4 : 1;
  }

  /** Whether a level is known without sampling. */
  isExact(level: number): boolean {
    return level === 0 && this.fitted;
  }

  /** Whether a level depends on an Euler or stencil step. */
  hasStepBias(level: number): boolean {
    if (level > 0 && this.multiplies) return false;
    if (this.neighbours > 0) return true;
    if (this.isExact(level)) return false;
    const used = [this.outer(level)];
    if (level >= 1 && !this.fitted) used.push(this.inner(true));
    if (level >= 2) used.push(this.inner(false));
    const { exact, exactWeights } = this.inspection.process.diffusion;
    return !exact || used.some(({ kind }) => kind !== 'plain' && (kind !== 'weights' || !exactWeights));
  }
}
