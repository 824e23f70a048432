import { sum } from '../../../core/arrays.js';
import { bytesPerPoint } from '../../../core/sampling/cloud.js';
import { stencilSize } from '../../../core/sampling/stencil.js';
import { driverCost, terminalCost } from '../../../core/work.js';
import { LEAST_CELLS } from '../../../paths/walking/path-grid.js';
import { isNested } from '../control/learned/dual-gap.js';
import { productWalks } from '../control/learned/remainder-product.js';
import { batchingCost } from '../plain/plain-batches.js';
import { DUAL_GAP, groupSize, type TermIndex } from '../scheme.js';
import type { SamplingDesign } from './design.js';
import { pointCounts, type JetShape } from './jet-sampler.js';

/** The work of a node: a part for its draws, and a part for each point of its cloud. */
interface Work {
  fixed: number;
  perPoint: number;
}

const plus = (a: Work, times: number, b: Work): Work => ({
  fixed: a.fixed + times * b.fixed,
  perPoint: a.perPoint + times * b.perPoint,
});

/** Mirrors the recursion of `Picard`, for a given number of Euler steps. */
function levelWork(design: SamplingDesign, level: number, steps: number): number {
  const { inspection, scheme, layout, fitted } = design;
  const { d, diffusion } = inspection.process;
  // On the linearised process a move evaluates its start too, and within a correction it covers part of the horizon.
  const { dates, eventDates = 0, intensities = [] } = inspection.constraints ?? {};
  if (design.linearised) {
    const breaks = Math.max(typeof dates === 'number' ? dates : 0, eventDates);
    steps = Math.max(steps, (LEAST_CELLS * breaks * steps) / scheme.eulerSteps) + 2 * (breaks + eventDates);
    steps += 2 * sum(intensities) * inspection.process.horizon;
  }
  if (design.linearised) steps = 1 + (level === 0 ? steps : 0.5 + steps * 0.4);
  const g = terminalCost(d) + 5;
  const f = driverCost(d, layout.width) + 2 * layout.width;
  const controlled = scheme.controlVariate !== 'none' && !design.linearised;
  // A shifted copy of g also costs a copy of the point.
  const perControl = controlled ? 1 + 1.5 * inspection.control!.shifts.length : 0;
  const jetEvaluations = perControl * stencilSize(layout);
  const generatorEvaluations =
    perControl * (4 + 2 * (d + inspection.process.noiseColumns + layout.crossCount));

  const sampled = (shape: JetShape, inside: Work): Work => {
    const { moved, evaluated } = pointCounts(shape);
    const perturbing = shape.kind === 'directions' ? 50 + 10 * d : 0;
    return {
      fixed: 50 + perturbing + steps * diffusion.cost.draw + inside.fixed,
      perPoint:
        moved * (d + steps * diffusion.cost.point) + 4 * shape.layout.width + evaluated * inside.perPoint,
    };
  };
  const terminal = (shape: JetShape): Work => sampled(shape, { fixed: 0, perPoint: controlled ? 2 * g : g });
  if (level === 0) {
    const work = terminal(design.outer(0));
    return work.fixed + work.perPoint;
  }

  if (design.multiplies) {
    // Each walk covers half the horizon in the mean, as the way to its start does.
    const walk = steps * (diffusion.cost.draw + diffusion.cost.point);
    const work = sampled(design.outer(level), {
      fixed: 0,
      perPoint: productWalks(layout) * walk + 5 * diffusion.cost.point,
    });
    return work.fixed + work.perPoint;
  }
  const nothing = { fixed: 0, perPoint: 0 };
  let estimate = fitted ? nothing : plus(nothing, scheme.terminalSamples, terminal(design.inner(true)));
  let inside = plus({ fixed: 40, perPoint: f + generatorEvaluations * g }, 1, estimate);
  for (let j = 1; j < level; j++) {
    const copies = fitted && j === 1 ? 1 : scheme.copies;
    estimate = plus(
      plus(nothing, copies, estimate),
      groupSize(scheme, j - 1),
      sampled(design.inner(false), inside),
    );
    inside = plus({ fixed: 20 * (copies + 1), perPoint: (copies + 1) * f + jetEvaluations * g }, 1, estimate);
  }
  const work = sampled(design.outer(level), inside);
  return design.strata(level) * (work.fixed + work.perPoint);
}

/** The effort of the dual bound is what lets `samples` of it cost as much as the training did, within these limits. */
const DUAL_EFFORT = { samples: 1200, steps: [64, 2048], innerPaths: [8, 256] };
/** About this many dates of a path are near enough to a tie to get all the inner paths. */
const CLOSE_DATES = 0.7;

function dualGapWork(design: SamplingDesign, effort: number): number {
  const dates = design.inspection.constraints!.dates!;
  return isNested(dates)
    ? levelWork(design, 0, design.scheme.eulerSteps) *
        (1 + 0.25 * (dates as number) + 0.5 * CLOSE_DATES * effort)
    : levelWork(design, 0, effort);
}

export function dualEffortFor(design: SamplingDesign, trainingWork: number): number {
  const [least, most] = DUAL_EFFORT[isNested(design.inspection.constraints!.dates!) ? 'innerPaths' : 'steps'];
  let effort = least;
  while (effort < most && DUAL_EFFORT.samples * dualGapWork(design, 2 * effort) <= trainingWork) effort *= 2;
  return effort;
}

function workOnDates(
  { onDates, scheme }: SamplingDesign,
  { level, refinement, base = 0 }: TermIndex,
): number {
  const { dates, pathWork, dateWork, lifetime } = onDates!;
  const at = (k: number): number => pathWork * 2 ** k + (dates + 1) * dateWork;
  if (level === DUAL_GAP) return (1 + scheme.dualEffort!) * at(0);
  return (
    lifetime *
    (1 + scheme.terminalSamples) *
    (at(refinement + base) + (refinement > 0 ? at(refinement - 1) : 0))
  );
}

/** A path that the discount kills has this part of the nodes of one that roulette ends. */
const KILLED_PART = 0.4;

function ownWork(design: SamplingDesign, { level, refinement, base = 0 }: TermIndex): number {
  const overhead = 20 + 6 * design.root.width;
  if (design.onDates) return stencilSize(design.root) * workOnDates(design, { level, refinement, base });
  if (level === DUAL_GAP)
    return design.policySense !== 0
      ? (design.variance ? KILLED_PART : 1) * ownWork(design, { level: 0, refinement: 0 })
      : dualGapWork(design, design.scheme.dualEffort!);
  if (design.isExact(level)) return overhead;
  if (level === 0 && design.batch > 1)
    return design.batch * (design.inspection.process.diffusion.cost.point + batchingCost(design.inspection));
  const at = (k: number): number =>
    levelWork(
      design,
      level,
      design.inspection.process.diffusion.exact ? 1 : design.scheme.eulerSteps * 2 ** k,
    );
  return overhead + at(refinement + base) + (refinement > 0 ? at(refinement - 1) : 0);
}

/** The size of the workspaces that a level needs, in MB. */
export function workspaceMB(design: SamplingDesign, level: number): number {
  const { inspection, layout, fitted } = design;
  const sampled = (shape: JetShape, extra: number): number => {
    const { moved } = pointCounts(shape);
    const starts = shape.kind === 'weights' || shape.kind === 'plain' ? 0 : moved / shape.mirrors;
    return (
      moved * bytesPerPoint(inspection.process.d, extra) +
      starts * bytesPerPoint(inspection.process.d, 1) +
      16 * shape.layout.width
    );
  };
  let bytes = level === 0 && !fitted ? sampled(design.outer(0), 1) : 0;
  for (let depth = 0, points = 1; depth < level; depth++) {
    const shape = depth === 0 ? design.outer(level) : design.inner(false);
    bytes += points * sampled(shape, 2 + 4 * layout.width);
    points *= pointCounts(shape).evaluated;
    if (!fitted) bytes += points * sampled(design.inner(true), 1);
  }
  return bytes / 2 ** 20;
}

/** The work of seeding a stream. */
const SEEDING = 150;

/** The work for one sample of a term at one point, in rough nanoseconds. */
export function sampleWork(design: SamplingDesign, index: TermIndex): number {
  const { neighbours, batch } = design;
  if (neighbours === 0) return ownWork(design, index);
  const sides = index.refinement > 0 ? 2 : 1;
  return (
    neighbours * (sides * SEEDING + (batch > 1 && index.level === 0 ? sides : 1) * ownWork(design, index))
  );
}
