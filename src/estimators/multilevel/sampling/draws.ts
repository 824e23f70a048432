import { confined } from '../../../core/calling/confined.js';
import type { Meter } from '../../../core/calling/meter.js';
import { followedFor, isConstrained, type Model, type Start } from '../../../core/model/model.js';
import { retimed } from '../../../core/model/retimed.js';
import { domainAt } from '../../../core/model/space/enclosure.js';
import { Cloud } from '../../../core/sampling/cloud.js';
import { Accumulator, type Moments } from '../../../core/sampling/moments.js';
import { Random } from '../../../core/sampling/random.js';
import { Stencil, Steps } from '../../../core/sampling/stencil.js';
import { mapContexts, contextFor, type Context } from '../../../paths/approximation/context.js';
import type { Job } from '../../estimator.js';
import { dualGapSampler, policyGapSampler } from '../control/learned/dual-gap.js';
import { linearisedCorrection, contextOf } from '../control/learned/linearised.js';
import { plainCorrection } from '../control/plain-correction.js';
import { subtractedCorrection } from '../control/subtracted.js';
import { batchSampler } from '../plain/plain-batches.js';
import type { Inspection, ProcessFacts } from '../plan.js';
import { DUAL_GAP, keyOf, type Sampled, type TermIndex } from '../scheme.js';
import { errorTermsOf, kindOf } from '../../../fits/index.js';
import { PlainPeriods } from '../plain/plain-periods.js';
import { SamplingDesign } from './design.js';
import { InwardShift } from './inward-shift.js';
import { Picard } from './picard.js';

/** The problem as the samplers meet it: inside its domain, unless only plain Euler steps know of it, and on the solver's clock. */
export function asSampled(
  original: Model,
  starts: Start[],
  { euler, bursts, horizon }: Pick<ProcessFacts, 'euler' | 'bursts' | 'horizon'>,
): ReturnType<typeof retimed> {
  const model = followedFor(original, horizon);
  return retimed(
    euler && !isConstrained(model) ? { ...model, domain: null } : confined(model),
    starts,
    bursts,
  );
}

/** Draws samples of one term at a start, on the stream that `keys` name. */
type Draw = (start: Start, count: number, ...keys: number[]) => Moments;

export type Setting = [model: Model, job: Job, inspection: Inspection, meter: Meter];

/** The sampler of a scheme. `original` is set on a problem that the fit was not made for. */
export function picardOf(
  [model, { starts, settings }, inspection, meter]: Setting,
  sampled: Sampled,
  original?: Context['original'],
): { picard: Picard; design: SamplingDesign } {
  const design = new SamplingDesign(inspection, sampled, settings);
  const context = (): Context =>
    mapContexts(contextOf(model, starts, inspection, meter), (own) => ({ ...own, original }));
  const correction =
    sampled.learned && !design.isPlain
      ? linearisedCorrection(
          contextFor(context(), sampled.learned.fit),
          sampled.learned.fit,
          design.inspection,
          design,
        )
      : design.isPlain
        ? plainCorrection(model, design.inspection, design, meter)
        : subtractedCorrection(model, inspection, design.control, design, meter);
  return {
    design,
    picard: new Picard(followedFor(model, design.inspection.process.horizon), design, correction),
  };
}

function picardDraws(setting: Setting, sampled: Sampled): (term: TermIndex) => Draw {
  const [model, { settings }, , meter] = setting;
  const { picard, design } = picardOf(setting, sampled);
  const jet = new Float64Array(design.root.width);
  const batches = design.batch > 1 && batchSampler(model, design, meter);
  return (term) =>
    (start, count, ...keys) => {
      if (batches && term.level === 0) return batches(start, count, settings.seed, ...keys);
      const accumulator = new Accumulator(jet.length, sampled.target === 'value');
      picard.restart(start, term, settings.seed, ...keys);
      for (let n = 0; n < count; n++) {
        picard.sample(term, jet);
        accumulator.add(jet);
      }
      return accumulator.moments();
    };
}

function dualGapDraw([model, { starts, settings }, inspection, meter]: Setting, sampled: Sampled): Draw {
  const { learned, scheme } = sampled;
  const { entropic, variance } = new SamplingDesign(inspection, sampled, settings);
  const context = contextFor(contextOf(model, starts, inspection, meter), learned!.fit);
  const sample =
    entropic || variance
      ? policyGapSampler(context, learned!.fit, { entropic, variance }, scheme.eulerSteps)
      : dualGapSampler(context, learned!, inspection.constraints!.dates!, scheme.dualEffort!);
  return (start, count, ...keys) => {
    const accumulator = new Accumulator(1, true);
    const random = new Random().seed(settings.seed, ...keys);
    for (let n = 0; n < count; n++) accumulator.add(Float64Array.of(sample(start, random)));
    return accumulator.moments();
  };
}

/** One side of a refinement of either bound, for a fit on the dates of exercise. */
export function boundsOnDates(
  [model, { starts }, inspection, meter]: Setting,
  { learned, scheme }: Sampled,
): (level: number, start: Start, refinement: number, coarse: boolean, key: number) => number {
  const periods = new PlainPeriods(model, starts, inspection, meter);
  const bounds = kindOf(learned!.fit).primalDual!(periods, learned!.fit);
  return (level, start, refinement, coarse, key) => {
    periods.stepping = { times: 2 ** refinement, merged: coarse ? 2 : 1 };
    return level === DUAL_GAP
      ? bounds.gap(start, scheme.dualEffort!, key)
      : bounds.lower(start, scheme.terminalSamples, key);
  };
}

/** A refinement is the difference of two samples on the same draws. Derivatives are those of the lower bound, by a stencil. */
function drawsOnDates(setting: Setting, sampled: Sampled): (term: TermIndex) => Draw {
  const [model, { settings }, inspection] = setting;
  const { process } = inspection;
  const { root } = new SamplingDesign(inspection, sampled, settings);
  const boundAt = boundsOnDates(setting, sampled);
  const [stencil, steps] = [
    new Stencil(root),
    new Steps(Float64Array.from(process.spread), process.diffusion.proportional),
  ];
  const [centre, points] = [new Cloud(1, model.d), new Cloud(stencil.size, model.d)];
  const inward = model.domain && stencil.size > 1 ? new InwardShift(root, centre, points, false) : null;
  const [values, jet] = [new Float64Array(stencil.size), new Float64Array(root.width)];
  const addSide = (level: number, { t }: Start, refinement: number, coarse: boolean, key: number): void => {
    steps.factor = sampled.scheme.stencilStep / Math.sqrt(2 ** refinement);
    stencil.place(centre.data, steps.at(centre.data), points.data, 0);
    inward?.apply(domainAt(model, { t })!);
    points.points.forEach(
      (x, k) => (values[k] = boundAt(level, { t, x: Array.from(x) }, refinement, coarse, key)),
    );
    stencil.addJet(values, 0, steps.values, { factor: coarse ? -1 : 1 }, inward?.jets ?? jet, 0);
    inward?.addCarriedBack(jet);
  };
  return ({ level, refinement, base = 0 }) =>
    (start, count, ...keys) => {
      const accumulator = new Accumulator(jet.length, sampled.target === 'value');
      const random = new Random().seed(settings.seed, ...keys);
      centre.data.set(start.x);
      for (let n = 0; n < count; n++) {
        const key = random.key();
        jet.fill(0);
        if (refinement > 0) addSide(level, start, refinement - 1, true, key);
        addSide(level, start, refinement + base, false, key);
        accumulator.add(jet);
      }
      return accumulator.moments();
    };
}

/** It keeps one scheme's workspaces at a time, so that comparing schemes stays within the memory limit. */
export function termDraws(...setting: Setting): (sampled: Sampled, term: TermIndex) => Draw {
  let current: { key: string; picard?: (term: TermIndex) => Draw; dualGap?: Draw } | null = null;
  return (sampled, term) => {
    const key = sampled.target + keyOf(sampled);
    if (current?.key !== key) current = { key };
    if (sampled.learned && errorTermsOf(sampled.learned.fit).onDates)
      return (current.picard ??= drawsOnDates(setting, sampled))(term);
    return term.level === DUAL_GAP
      ? (current.dualGap ??= dualGapDraw(setting, sampled))
      : (current.picard ??= picardDraws(setting, sampled))(term);
  };
}
