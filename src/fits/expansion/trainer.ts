import { mean, range, sum } from '../../core/arrays.js';
import { SECOND } from '../../core/work.js';
import { pack, unpack } from '../../numerics/packing.js';
import { orthonormal } from '../../numerics/vectors.js';
import { padded } from '../../numerics/workspace.js';
import { joinedSystem, partsOf, type Fit, type Packed } from '../../paths/approximation/approximation.js';
import type { Shape } from '../../paths/approximation/shape.js';
import { withPathFacts, type APosterioriEstimate, type Learned } from '../../paths/pilot/a-posteriori.js';
import { LONG_HORIZON } from '../../paths/walking/stiffness.js';
import type { Setup } from '../setup/outline.js';
import { halvedViscosity } from '../setup/viscosity.js';
import type { Demands, Standing, Trainer, TrainerState } from '../trainer.js';
import { marchStepWork } from './cost.js';
import { SliceLayout, type Basis, type ExpansionFit, type Slice } from './form.js';
import { spansBetween } from './sweeps/cloud.js';
import {
  breadthOf,
  traceOf,
  withLeadingDirections,
  type ResidualCovariance,
} from './sweeps/residual-covariance.js';
import type { Survey, Terms } from './sweeps/survey.js';
import { sweepRunner, type SweepResult, type SweepTask } from './tasks.js';

// An expansion is fitted by sweeps, each of which goes back from T to t0 with more terms than the last.
//
//   survey → march… → [estimate the error, and survey → march…]…
//
// A survey follows the paths of the last fit and lays a basis over them. A march fits a few slices (`sweeps/march.ts`), by regressions
// of the gradient (`sweeps/regression.ts`). Their residuals show which dense directions the next basis needs.

/** The steps, cells and points of the first sweep, and the factor by which each later one has more. */
const FIRST = { steps: 12, cells: 8, points: 100, pointsPerCoordinate: 1.6 };
const GROWTH = { steps: 1.45, cells: 1.25, points: 1.2 };
/** A rough g has this many times the cells and the steps, for its kinks. */
const ROUGH = { cells: 2, steps: 1.5 };
/** A smooth g with dense directions has this many times the cells, since a ridge that is too coarse for a crest can blow up. */
const DENSE_CELLS = 2;
/** A quadratic form has no error but that of its steps, so those grow by this further factor. */
const QUADRATIC_STEPS = 1.3;
/** No sweep has fewer points than this for each cell. */
const POINTS_A_CELL = 12;
/** The sweeps, counted from 0, that first have the ridges of coupled pairs and of chains, and the last sweep. */
const RICHNESS = { pairs: 1, chains: 3, most: 9 };
/** All but the first sweep average this many marches on independent points, so that threads can share. */
const LANES = 2;
/** A march takes about this work, and at least this many steps, which hides its set-up. */
const MARCH = { work: 0.4 * SECOND, leastSteps: 2 };
/** Residuals below this part of the size of u are the noise of differences, so a quadratic form is all that is needed. */
const NEGLIGIBLE = 1e-4;
/** A sweep stalls unless its defect correction is below this part of the best before it. */
const PROGRESS = 0.8;
/** Residuals of this many times the size of u show that a sweep is blowing up. */
const BLOWN_UP = 3;
/** Such a sweep is taken again on twice the steps and √2 times the cells, up to this many times. */
const MOST_OVERFLOWS = 3;
/** A sweep needs this many coordinates to gain anything over a network. */
const LEAST_COORDINATES = 3;
/** With conditions on paths, a network has rows that a sweep lacks, and so is favoured up to this dimension. */
const CONSTRAINED_COORDINATES = 20;

export interface Sweeping extends TrainerState {
  phase: 'survey' | 'march' | 'appraise' | 'ended';
  /** The last fit that is whole. At first it is the blank of the setup. */
  fit: Fit;
  /** The sweep under way: where it goes, its slices so far, and the covariance of their residuals. */
  survey: Survey | null;
  slices: Slice[];
  residualCovariance: ResidualCovariance[];
  /** Whether g is smooth, whether u has needed more than a quadratic form, and the dense directions that were found. */
  smooth: boolean;
  curved: boolean;
  directions: number[][];
  /** As in the training of a network. */
  viscosity: number[];
  halvings: number;
  richness: number;
  overflows: number;
  /** Nodes on a path. */
  steps: number;
  leastCorrection: number | null;
  /** Whether the problem has the structure that sweeps are better at than a network. */
  favoured: boolean;
}

const freshSweeping = ({ blank: fit, viscosity, steps }: Setup, favoured: boolean): Sweeping => ({
  phase: 'survey',
  fit,
  survey: null,
  slices: [],
  residualCovariance: [],
  smooth: fit.smooth,
  curved: true,
  directions: [],
  viscosity,
  halvings: 0,
  richness: 0,
  overflows: 0,
  steps,
  leastCorrection: null,
  favoured,
  stalls: 0,
  work: 0,
});

function termsOf({ smooth, curved, directions, richness, overflows, steps, fit }: Sweeping): Terms {
  const isLong = fit.pathHorizon !== undefined || steps > 4 * LONG_HORIZON;
  const grown = (key: keyof typeof ROUGH): number =>
    FIRST[key] * GROWTH[key] ** richness * (smooth ? 1 : ROUGH[key]);
  return {
    cells: curved
      ? Math.round(
          grown('cells') * (smooth && directions.length > 0 ? DENSE_CELLS : 1) * Math.SQRT2 ** overflows,
        )
      : 0,
    order: richness >= RICHNESS.chains ? 3 : richness >= RICHNESS.pairs ? 2 : 1,
    directions,
    // A stiff process needs as many as half of its paths' nodes, unless it takes substeps.
    steps: Math.round(
      Math.max(grown('steps') * (curved ? 1 : QUADRATIC_STEPS ** richness), isLong ? 0 : steps / 2) *
        2 ** overflows,
    ),
    smooth,
  };
}

const pointsOf = ({ origin, cells }: Basis, richness: number): number =>
  padded(
    Math.ceil(
      Math.max(
        (FIRST.points + FIRST.pointsPerCoordinate * origin.length) * GROWTH.points ** richness,
        POINTS_A_CELL * cells,
      ),
    ),
  );

/** A sweep needs its slices unpacked, and the tables of a regression. */
function megabytesOf({ basis, times }: Survey, richness: number): number {
  const { size, stride } = new SliceLayout(basis);
  return (
    (8 * size * times.length + pointsOf(basis, richness) * (24 * stride + 20 * basis.ridges.length)) / 2 ** 20
  );
}

function draftOf({ fit, survey, residualCovariance }: Sweeping, slices: Slice[]): ExpansionFit {
  const { basis, frame } = survey!;
  return {
    smooth: false,
    proportional: fit.proportional,
    spread: fit.spread,
    frame,
    basis,
    slices,
    breadth: breadthOf(residualCovariance),
  };
}

/** The very first slice is fitted alone, since a sweep that lacks g's dense directions may blow up. */
const isLookingAtG = ({ richness, slices, directions }: Sweeping): boolean =>
  richness + slices.length + directions.length === 0;

function marchTasks(sweeping: Sweeping, shape: Shape, equations: number, viscosity: number[]): SweepTask[] {
  const { slices, richness, smooth } = sweeping;
  const { basis, times: all, cloud, substeps } = sweeping.survey!;
  const draft = draftOf(sweeping, slices.slice(0, 2));
  const points = pointsOf(basis, richness);
  const count = Math.max(
    MARCH.leastSteps,
    Math.round(MARCH.work / marchStepWork(shape, draft, points) / (substeps?.most ?? 1) / equations),
  );
  const times = all.slice(slices.length, slices.length + (isLookingAtG(sweeping) ? 1 : count));
  const stretch = {
    draft,
    times,
    cloud: spansBetween(cloud, all, slices.at(0)?.t ?? times[0], times.at(-1)!),
    points,
    smooth,
    substeps,
  };
  return range(richness > 0 ? LANES : 1).map(() => ({ kind: 'march', stretch, viscosity }));
}

function nextTasks(sweeping: Sweeping, { shape, equations }: Demands): SweepTask[] {
  const { phase, fit, steps, halvings } = sweeping;
  const viscosity = halvedViscosity(sweeping.viscosity, halvings);
  if (phase === 'march') return marchTasks(sweeping, shape, equations || 1, viscosity);
  const survey: SweepTask = { kind: 'survey', fit, terms: termsOf(sweeping), steps, viscosity };
  return phase === 'appraise'
    ? [survey, { kind: 'estimate', fit: fit as ExpansionFit, steps, viscosity }]
    : [survey];
}

function averagedPart(slices: Packed[]): Packed {
  const [first, ...others] = slices.map(({ packed }) => unpack(packed));
  for (const other of others) for (let k = 0; k < first.length; k++) first[k] += other[k];
  return {
    level: mean(slices.map(({ level }) => level)),
    packed: pack(first.map((entry) => entry / slices.length)),
  };
}

function averaged(slices: Slice[]): Slice {
  const [{ t, others }] = slices;
  if (slices.length === 1) return slices[0];
  const parts = partsOf(slices[0]).map((_, k) => averagedPart(slices.map((slice) => partsOf(slice)[k])));
  return { t, ...joinedSystem(parts, others?.indexOf(null) ?? 0) };
}

/** What the residuals say that the next basis needs. */
function needsOf({
  residualCovariance,
  survey,
  directions: before,
}: Sweeping): Pick<Sweeping, 'curved' | 'directions'> {
  const { basis, frame } = survey!;
  const curved = Math.sqrt(traceOf(residualCovariance)) > NEGLIGIBLE * frame.size;
  const known = orthonormal(before.map((direction) => direction.map((entry, i) => entry * basis.unit[i])));
  const directions = curved ? withLeadingDirections(known, residualCovariance) : known;
  return {
    curved,
    directions: directions.map((direction) => direction.map((entry, i) => entry / basis.unit[i])),
  };
}

/** Takes the whole fit, and settles what the next sweep needs. */
function endSweep(sweeping: Sweeping): void {
  const { slices, halvings, viscosity } = sweeping;
  // With no end, the fit is the slice at which the sweep has come to rest.
  const { pathHorizon } = sweeping.survey!;
  const isFinal = halvedViscosity(viscosity, halvings).every((entry) => entry === 0);
  Object.assign(sweeping, {
    phase: isFinal ? 'appraise' : 'survey',
    fit: pathHorizon ? { ...draftOf(sweeping, slices.slice(0, 1)), pathHorizon } : draftOf(sweeping, slices),
    ...needsOf(sweeping),
    halvings: halvings + 1,
    richness: isFinal ? sweeping.richness + 1 : 0,
  });
}

function acceptMarches(sweeping: Sweeping, results: SweepResult[]): void {
  const marches = results.flatMap(({ marched }) => marched ?? []);
  const residualCovariance = marches.map((march) => march.residualCovariance);
  const { size } = sweeping.survey!.frame;
  if (marches.length < results.length || traceOf(residualCovariance) > (BLOWN_UP * size) ** 2) {
    sweeping.phase = ++sweeping.overflows > MOST_OVERFLOWS ? 'ended' : 'survey';
    return;
  }
  const slices = marches[0].slices.map((_, k) => averaged(marches.map((march) => march.slices[k])));
  sweeping.residualCovariance.push(residualCovariance[0]);
  const directions = isLookingAtG(sweeping) ? needsOf(sweeping).directions : [];
  if (directions.length > 0) Object.assign(sweeping, { phase: 'survey', directions });
  sweeping.slices = [...slices.reverse(), ...sweeping.slices];
  if (sweeping.slices.length === sweeping.survey!.times.length) endSweep(sweeping);
}

function acceptEstimate(sweeping: Sweeping, errorEstimate: APosterioriEstimate): Learned | null {
  const { steps, sizes } = errorEstimate;
  const { leastCorrection } = sweeping;
  Object.assign(sweeping, { fit: withPathFacts(sweeping.fit, errorEstimate), steps });
  if (!sizes) return null;
  if (leastCorrection === null || sizes.correction < PROGRESS * leastCorrection) sweeping.stalls = 0;
  sweeping.leastCorrection = Math.min(sizes.correction, leastCorrection ?? Infinity);
  return { fit: sweeping.fit, steps, ...sizes };
}

function acceptRound(
  sweeping: Sweeping,
  results: SweepResult[],
  { megabytes, equations }: Demands,
): Learned | null {
  sweeping.work += sum(results.map(({ work }) => work));
  if (sweeping.phase === 'march') {
    acceptMarches(sweeping, results);
    return null;
  }
  const [{ survey = null }, { errorEstimate } = { errorEstimate: undefined }] = results;
  if (sweeping.phase === 'appraise') sweeping.stalls++;
  const goesOn =
    survey &&
    sweeping.richness <= RICHNESS.most &&
    megabytesOf(survey, sweeping.richness) <= megabytes / (equations || 1);
  Object.assign(sweeping, {
    phase: goesOn ? 'march' : 'ended',
    survey: goesOn ? survey : null,
    slices: [],
    residualCovariance: [],
  });
  return typeof errorEstimate === 'object' ? acceptEstimate(sweeping, errorEstimate) : null;
}

function open(
  { shape, equations, constrained, allowsOwnBounds, periods }: Demands,
  setup?: Setup,
): Sweeping | null {
  const { d } = shape.layout;
  // Regressions on the dates alone do all that a sweep would.
  if (!setup || periods) return null;
  if (equations > 0) return d < LEAST_COORDINATES && allowsOwnBounds ? null : freshSweeping(setup, true);
  // The best of as many pieces as coordinates is far from any sum of ridges.
  if (d < LEAST_COORDINATES || setup.pieces >= d) return null;
  return freshSweeping(setup, setup.intricate && (!constrained || d > CONSTRAINED_COORDINATES));
}

/** A first survey shows what the sweep will cost. Unless it is the favourite, it then waits until that much is its share. */
function standing(sweeping: Sweeping, { shape, equations }: Demands): Standing {
  const { phase, slices, richness, favoured, survey, work } = sweeping;
  const isSurveyed = phase === 'march' && slices.length === 0;
  const waits = isSurveyed && richness === 0 && !favoured;
  const stepWork = waits ? marchStepWork(shape, draftOf(sweeping, []), pointsOf(survey!.basis, richness)) : 0;
  return {
    ended: phase === 'ended',
    rests: isSurveyed && (richness > 0 || waits),
    priority: favoured ? 1 : -1,
    ...(waits && {
      firstWork: work + stepWork * survey!.times.length * (survey!.substeps?.most ?? 1) * (equations || 1),
    }),
  };
}

export const expansionTrainer: Trainer<Sweeping, SweepTask, SweepResult> = {
  open,
  standing,
  tasks: nextTasks,
  accept: acceptRound,
  runner: sweepRunner,
};
