import { bytesPerPoint } from '../../core/cloud.js';
import { driverCost, terminalCost } from '../estimator.js';
import type { Blueprint } from './blueprint.js';
import { probeSize, type ProbeShape } from './probes.js';
import { groupSize, type TermIndex } from './scheme.js';
import { stencilSize } from '../../core/stencil.js';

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
function levelWork(blueprint: Blueprint, level: number, steps: number): number {
  const { survey, scheme, layout, fitted } = blueprint;
  const { d, diffusion } = survey;
  const g = terminalCost(d) + 5;
  const f = driverCost(d, layout.width) + 2 * layout.width;
  const controlled = scheme.controlVariate !== 'none';
  // A shifted copy of g also costs a copy of the point.
  const perControl = controlled ? 1 + 1.5 * survey.control!.shifts.length : 0;
  const jetEvaluations = perControl * stencilSize(layout);
  const generatorEvaluations = perControl * (4 + 2 * (d + survey.noiseColumns + layout.crossCount));

  const probed = (shape: ProbeShape, inside: Work): Work => {
    const { moved, evaluated } = probeSize(shape);
    const kicked = shape.kind === 'directions' ? 50 + 10 * d : 0;
    return {
      fixed: 50 + kicked + steps * diffusion.cost.draw + inside.fixed,
      perPoint:
        moved * (d + steps * diffusion.cost.point) + 4 * shape.layout.width + evaluated * inside.perPoint,
    };
  };
  const terminal = (shape: ProbeShape): Work => probed(shape, { fixed: 0, perPoint: controlled ? 2 * g : g });
  if (level === 0) {
    const work = terminal(blueprint.outer(0));
    return work.fixed + work.perPoint;
  }

  const nothing = { fixed: 0, perPoint: 0 };
  let estimate = fitted ? nothing : plus(nothing, scheme.terminalSamples, terminal(blueprint.inner(true)));
  let inside = plus({ fixed: 40, perPoint: f + generatorEvaluations * g }, 1, estimate);
  for (let j = 1; j < level; j++) {
    const copies = fitted && j === 1 ? 1 : scheme.copies;
    estimate = plus(
      plus(nothing, copies, estimate),
      groupSize(scheme, j - 1),
      probed(blueprint.inner(false), inside),
    );
    inside = plus({ fixed: 20 * (copies + 1), perPoint: (copies + 1) * f + jetEvaluations * g }, 1, estimate);
  }
  const work = probed(blueprint.outer(level), inside);
  return blueprint.strata(level) * (work.fixed + work.perPoint);
}

/** The work for one sample of a term at one point, in rough nanoseconds. */
export function sampleWork(blueprint: Blueprint, { level, refinement }: TermIndex): number {
  const overhead = 20 + 6 * blueprint.root.width;
  if (blueprint.isExact(level)) return overhead;
  const at = (k: number): number =>
    levelWork(blueprint, level, blueprint.survey.diffusion.exact ? 1 : blueprint.scheme.eulerSteps * 2 ** k);
  return overhead + at(refinement) + (refinement > 0 ? at(refinement - 1) : 0);
}

/** The size of the workspaces that a level needs, in MB. */
export function workspaceMB(blueprint: Blueprint, level: number): number {
  const { survey, layout, fitted } = blueprint;
  const probed = (shape: ProbeShape, extra: number): number => {
    const { moved } = probeSize(shape);
    const starts = shape.kind === 'weights' || shape.kind === 'plain' ? 0 : moved / shape.mirrors;
    return (
      moved * bytesPerPoint(survey.d, extra) + starts * bytesPerPoint(survey.d, 1) + 16 * shape.layout.width
    );
  };
  let bytes = level === 0 && !fitted ? probed(blueprint.outer(0), 1) : 0;
  for (let depth = 0, points = 1; depth < level; depth++) {
    const shape = depth === 0 ? blueprint.outer(level) : blueprint.inner(false);
    bytes += points * probed(shape, 2 + 4 * layout.width);
    points *= probeSize(shape).evaluated;
    if (!fitted) bytes += points * probed(blueprint.inner(true), 1);
  }
  return bytes / 2 ** 20;
}
