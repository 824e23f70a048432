import { quantile } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import type { Meter } from '../../core/calling/meter.js';
import { findCrease } from '../../core/calling/smoothness.js';
import { badInput, InputError, NestedPdeError } from '../../core/errors.js';
import { absorbingWallAt } from '../../core/input/boundary/inside.js';
import { familyOf, memberOf } from '../../core/input/family.js';
import { checkProblem } from '../../core/input/problem.js';
import { equationsOf, mapEquations, startOf, type Model } from '../../core/model/model.js';
import { enclosureAt, pulledIn } from '../../core/model/space/enclosure.js';
import type { Assumption } from '../../core/signals.js';
import type { Job } from '../estimator.js';
import { inspectNeighbour, multilevel } from '../multilevel/index.js';
import { joinedBursts } from '../multilevel/inspection/conditions/system.js';
import type { Inspection } from '../multilevel/plan.js';
import { asSampled } from '../multilevel/sampling/draws.js';
import { CHANGE, differenceFor, type Difference } from './difference.js';
import {
  distanceBetween,
  gapsBetween,
  gaugeOf,
  marksOf,
  readingsOf,
  type Gauge,
  type Readings,
} from './readings.js';

/** What is known of one parameter before any sample. */
export interface ParameterPlan extends Difference {
  name: string;
  value: number;
  /** That of the problem one step away. It may have terms that vanish at the given value. */
  inspection: Inspection;
  /** As in `Context.original`. */
  payoffChange: number;
  /** Set if moving it has changed nothing that was read of the problem. */
  isInert: boolean;
  /** Why no derivative can be given, if none can. */
  refusal: string | null;
}

export interface SensitivityPlan {
  /** That of the problem at the given values. */
  inspection: Inspection;
  parameters: ParameterPlan[];
  /** That of u, less any large constant. */
  size: number;
  /** Whether the neighbours differ from it in ways that only a learned fit's paths can follow, and whether any has a rough g. */
  needsFit: boolean;
  rough: boolean;
  /** Whether the start is on a wall that gives its value. */
  isOnWall: boolean;
  broken: Assumption[];
}

/**
 * Across a digital payment, the variance of a difference on plain paths goes as 1 over its step. So the first step is this many times as long,
 * and refinements bring it down as far as the tolerance needs.
 */
const COARSE_REACH = 3;
/** A payoff that differs by this many `times` what it does at all but a `rare` share of places has moved a jump. */
const JUMP = { times: 4, rare: 0.2 };

/** The checked problem with one parameter moved. All neighbours share one copy of each call loop. */
export function neighbourOf(centre: Model, name: string, move: number): Model {
  const family = familyOf(centre);
  const { machine } = centre;
  const problem = memberOf(family, { [name]: family.parameters[name] + move });
  const model = checkProblem(problem, { ...machine, isolate: (loop) => machine.isolate(loop, family) });
  const structureOf = (own: Model): string =>
    JSON.stringify([
      own.d,
      own.endless,
      own.equation,
      equationsOf(own).map(({ exercise }) => exercise && !exercise.dates),
    ]);
  if (structureOf(model) !== structureOf(centre) || !(model.t0 < model.T))
    throw new InputError('problemOf', 'It has another dimension, another right to stop or no time left.');
  return mapEquations(model, (own) => ({ ...own, isNeighbour: true }));
}

/** The error for a parameter that cannot be moved, where `cause` is what went wrong. */
export const immovable = (centre: Model, name: string, cause: string): InputError =>
  badInput(
    `parameters.${name}`,
    familyOf(centre).parameters[name],
    `The problem is not valid at any value near it: ${cause} A parameter must be free to vary. Take a whole number or a switch out of parameters.`,
  );

/** What the samplers that need no fit take for granted of a problem. */
function kindOf({ process, equation, constraints }: Inspection): string {
  const { cost: _cost, ...diffusion } = process.diffusion;
  const { reads, smooth, weighable } = equation;
  const conditions = constraints && [
    constraints.plain?.exact,
    constraints.intensities.length,
    constraints.eventDates,
  ];
  const edges = process.edges.map(({ coordinate }) => coordinate);
  return JSON.stringify([
    diffusion,
    process.euler,
    edges,
    process.bursts.length,
    reads,
    smooth,
    weighable,
    conditions,
  ]);
}

/** The same for those that take a linear f with them. */
const linearKindOf = ({ linear }: Inspection): string =>
  JSON.stringify(
    linear && [linear.exact, linear.dates, linear.linear.hasSource, linear.linear.rate === null],
  );

/** Whether the best place to stop is on a crease of the payoff, or on a wall that reflects, and the parameter moves that. */
function movesCrease(centre: Model, neighbour: Model, { places }: Gauge): boolean {
  const moves = (own: Model, other: Model): boolean =>
    places.slice(1).some(({ part, x: to }, n) => {
      const from = places[n].x;
      const [first, second] = [own, other].map((model) => {
        const clock = { t: model.t0 + part * (model.T - model.t0) };
        const placeAt = (s: number): Float64Array =>
          from.map((entry, i) => entry + ((s + 1) / 2) * (to[i] - entry));
        const payoffAt = (s: number): number =>
          model.exercise!.payoff(clock, pulledIn(model, clock, placeAt(s)));
        const reflecting = enclosureAt(model, clock).walls.filter(({ absorbs }) => !absorbs);
        return [attempt(() => findCrease(payoffAt), NaN), ...reflecting.map(({ face }) => face.distance(to))];
      });
      return first.some((entry, k) => Math.abs(entry - second[k]) > SAME_CREASE);
    });
  return equationsOf(centre).some(
    (own, k) => own.exercise?.dates === null && moves(own, equationsOf(neighbour)[k]),
  );
}

/** Two creases are one if they lie within this part of the line on which they are found. */
const SAME_CREASE = 1e-3;

export function planSensitivities(
  original: Model,
  job: Job,
  broken: Assumption[],
  meter: Meter,
): SensitivityPlan {
  const inspection = multilevel.prepare(original, job, broken, meter);
  const { process, constraints } = inspection;
  const unhurried = (model: Model): Model =>
    asSampled(model, [startOf(model)], { ...process, bursts: [] }).model;
  const centre = unhurried(original);
  const gauge = gaugeOf(centre, job, inspection, meter);
  const readings = readingsOf(centre, gauge, process.horizon, meter);
  let [needsFit, isLinear] = [false, !original.endless];

  const parameters = job.settings.sensitivities!.map((name): ParameterPlan => {
    const value = familyOf(original).parameters[name];
    let failure = 'One of its functions fails there.';
    const readingsAt = (move: number): Readings | null => {
      meter.timer().poll();
      try {
        return readingsOf(unhurried(neighbourOf(original, name, move)), gauge, process.horizon, meter);
      } catch (error) {
        if (!(error instanceof NestedPdeError)) throw error;
        failure = error.message;
        return null;
      }
    };
    const changes = new Map<number, number>();
    const isCoarse = inspection.linear !== null && !inspection.equation.smooth;
    const difference = differenceFor(
      value,
      (move) => {
        if (!changes.has(move)) {
          const found = readingsAt(move);
          changes.set(move, found ? distanceBetween(readings, found) : NaN);
        }
        return changes.get(move)!;
      },
      isCoarse ? COARSE_REACH : 1,
    );
    if (!difference) throw immovable(original, name, failure);

    const neighbour = neighbourOf(original, name, difference.step);
    const settings = { ...job.settings, gradient: false, hessian: false, multilevel: {} };
    const own = inspectNeighbour(neighbour, { starts: [startOf(neighbour)], settings }, broken, meter);
    isLinear &&= linearKindOf(own) === linearKindOf(inspection) && kindOf(own) === kindOf(inspection);
    const payoffGaps = [...readingsAt(difference.step)!]
      .filter(([field]) => field.endsWith('payoff'))
      .flatMap(([field, values]) => gapsBetween(readings.get(field)!, values))
      .filter((gap) => gap > 0);
    // Plain paths count their steps between dates, so they lose step with each other once those move.
    const movesDates = String(marksOf(neighbour)) !== String(marksOf(original));
    needsFit ||=
      kindOf(own) !== kindOf(inspection) ||
      process.bursts.length > 0 ||
      (movesDates && constraints?.plain?.exact === false);
    isLinear &&= !movesDates || inspection.linear?.exact === true;
    return {
      ...difference,
      name,
      value,
      inspection: own,
      isInert: changes.get(difference.step) === 0,
      payoffChange: JUMP.times * gauge.size * Math.min(CHANGE, quantile([0, ...payoffGaps], 1 - JUMP.rare)),
      refusal: movesCrease(centre, unhurried(neighbour), gauge)
        ? `It moves a jump or a peak of a payoff that may be taken at any time, and the best place to stop moves with that. State that place as a wall, with the payoff as its value.`
        : null,
    };
  });

  // A burst that the given values switch off still needs its share of the clock.
  const hidden = parameters.flatMap(({ inspection: { process: own } }) =>
    own.bursts.length > process.bursts.length ? own.bursts : [],
  );
  return {
    inspection: {
      ...inspection,
      linear: isLinear && !needsFit ? inspection.linear : null,
      process: { ...process, bursts: joinedBursts([...process.bursts, ...hidden]) },
    },
    parameters,
    size: gauge.size,
    needsFit,
    broken,
    isOnWall: absorbingWallAt(original, { t: original.t0 }, original.x0) !== undefined,
    rough: inspection.equation.smooth && parameters.some((own) => !own.inspection.equation.smooth),
  };
}

/** The job of finding the value, and with it the fit. */
export const valueJobOf = ({ starts, settings }: Job, { needsFit }: SensitivityPlan): Job => ({
  starts,
  settings: needsFit
    ? { ...settings, multilevel: { ...settings.multilevel, controlVariate: 'learned' } }
    : settings,
});

/** The problem as the differences in one parameter meet it. What the user's functions read and do is the neighbour's. */
export function inspectionFor(
  { inspection: centre, needsFit }: SensitivityPlan,
  { inspection: own }: ParameterPlan,
): Inspection {
  const { horizon, bursts } = centre.process;
  const intensities = own.constraints?.intensities.map((entry, k) =>
    Math.max(entry, centre.constraints?.intensities[k] ?? 0),
  );
  return {
    ...centre,
    process: needsFit ? { ...own.process, horizon, bursts } : centre.process,
    equation: { ...own.equation, slope: centre.equation.slope },
    scales: {
      ...centre.scales,
      magnitude: CHANGE * centre.scales.magnitude,
      variation: CHANGE * centre.scales.variation,
    },
    constraints: own.constraints && {
      ...own.constraints,
      intensities: intensities!,
      plain: centre.constraints?.plain ?? null,
    },
  };
}
