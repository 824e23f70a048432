import { movingWallsCost } from '../../../core/work.js';
import { noiseWidthOf, type ErrorScales, type Inspection, type PlainFacts } from '../plan.js';

/** The work of a step beyond the process's own: for each coordinate and for each wall's bridge, and to weigh each tilt. */
const STEP_WORK = { fixed: 40, coordinate: 30, tilt: 25 };

/** The work of one step from the start to the end of a path, on this many tilts. */
export function plainStepWork(
  { process, constraints }: Inspection,
  plain: Pick<PlainFacts, 'exact' | 'lifetime'>,
  tilts = 0,
): number {
  const { cost } = process.diffusion;
  const step =
    cost.draw +
    cost.point +
    (STEP_WORK.fixed + STEP_WORK.coordinate * process.d) * (plain.exact ? 1 : 2) +
    tilts * (STEP_WORK.tilt + noiseWidthOf(process)) +
    (constraints?.moving ? movingWallsCost(process.d) : 0);
  return plain.lifetime * step;
}

function scalesOf({ scales, rare }: Inspection, { jumps }: PlainFacts, tilted: boolean): ErrorScales {
  if (tilted) {
    const { outliers, uncovered } = rare!;
    const farOutlier = Math.min(outliers[0], Math.max(scales.farOutlier, jumps[0]));
    const tailMass = outliers[0] > 0 ? scales.tailMass : [];
    return {
      ...scales,
      rareOutliers: outliers,
      farOutlier,
      tailRange: Math.max(uncovered, outliers[0]),
      tailMass,
    };
  }
  return {
    ...scales,
    rareOutliers: [Math.max(scales.rareOutliers[0], jumps[0]), Math.max(scales.rareOutliers[1], jumps[1])],
    farOutlier: Math.max(scales.farOutlier, jumps[0]),
    tailRange: Math.max(scales.tailRange, jumps[0]),
    tailSizes: scales.tailSizes?.map((size, k) => (k === 0 ? Math.max(size, jumps[0]) : size)),
  };
}

/** The problem as plain paths meet it. */
export function plainInspection(inspection: Inspection, plain: PlainFacts, tilted = false): Inspection {
  const { process, equation, rare } = inspection;
  return {
    ...inspection,
    process: {
      ...process,
      eulerSteps: plain.steps,
      diffusion: {
        exact: plain.exact,
        proportional: process.diffusion.proportional,
        exactWeights: false,
        sharesWeights: false,
        separable: false,
        cost: { draw: 20, point: plainStepWork(inspection, plain, tilted ? rare!.tilts.length : 0) },
      },
    },
    equation: { ...equation, weighable: false, rootWeighable: false },
    scales: scalesOf(inspection, plain, tilted),
  };
}
