import { confined } from '../../../core/calling/confined.js';
import type { Meter } from '../../../core/calling/meter.js';
import { followedFor, isConstrained, type Model, type Start } from '../../../core/model/model.js';
import { retimed } from '../../../core/model/retimed.js';
import { Accumulator, type Moments } from '../../../core/sampling/moments.js';
import { Random } from '../../../core/sampling/random.js';
import { mapContexts, contextFor, type Context } from '../../../paths/approximation/context.js';
import type { Job } from '../../estimator.js';
import { dualGapSampler, entropicGapSampler } from '../control/learned/dual-gap.js';
import { linearisedCorrection, contextOf } from '../control/learned/linearised.js';
import { plainCorrection } from '../control/plain-correction.js';
import { subtractedCorrection } from '../control/subtracted.js';
import { batchSampler } from '../plain/plain-batches.js';
import type { Inspection, ProcessFacts } from '../plan.js';
import { DUAL_GAP, keyOf, type Sampled, type TermIndex } from '../scheme.js';
import { kindOf } from '../../../fits/index.js';
import { PlainPeriods } from '../plain/plain-periods.js';
import { SamplingDesign } from './design.js';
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
  const correction = sampled.learned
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
  const batches =
    design.batch > 1 && batchSampler(model, design.inspection, sampled.scheme.linear === true, meter);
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

function dualGapDraw(
  [model, { starts, settings }, inspection, meter]: Setting,
  { learned, scheme }: Sampled,
): Draw {
  const context = contextFor(contextOf(model, starts, inspection, meter), learned!.fit);
  const sample = !inspection.constraints
    ? entropicGapSampler(context, learned!, scheme.eulerSteps)
    : dualGapSampler(context, learned!, inspection.constraints!.dates!, scheme.dualEffort!);
  return (start, count, ...keys) => {
    const accumulator = new Accumulator(1, true);
    const random = new Random().seed(settings.seed, ...keys);
    for (let n = 0; n < count; n++) accumulator.add(Float64Array.of(sample(start, random)));
    return accumulator.moments();
  };
}

/** Both bounds of a fit on the dates of exercise. A refinement is the difference of two samples on the same draws. */
function drawsOnDates(
  [model, { starts, settings }, inspection, meter]: Setting,
  { learned, scheme }: Sampled,
): (term: TermIndex) => Draw {
  const periods = new PlainPeriods(model, starts, inspection, meter);
  const bounds = kindOf(learned!.fit).primalDual!(periods, learned!.fit);
  return ({ level, refinement, base = 0 }) =>
    (start, count, ...keys) => {
      const accumulator = new Accumulator(1, true);
      const random = new Random().seed(settings.seed, ...keys);
      const sampleOn = (times: number, merged: number, key: number): number => {
        periods.stepping = { times, merged };
        return level === DUAL_GAP
          ? bounds.gap(start, scheme.dualEffort!, key)
          : bounds.lower(start, scheme.terminalSamples, key);
      };
      for (let n = 0; n < count; n++) {
        const key = random.key();
        const coarse = refinement > 0 ? sampleOn(2 ** (refinement - 1), 2, key) : 0;
        accumulator.add(Float64Array.of(sampleOn(2 ** (refinement + base), 1, key) - coarse));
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
    if (sampled.learned && sampled.scheme.linear)
      return (current.picard ??= drawsOnDates(setting, sampled))(term);
    return term.level === DUAL_GAP
      ? (current.dualGap ??= dualGapDraw(setting, sampled))
      : (current.picard ??= picardDraws(setting, sampled))(term);
  };
}
