import { sharedLoops } from '../calling/call-loops.js';
import { terminalOf } from '../calling/evaluator.js';
import { Meter } from '../calling/meter.js';
import { badInput, badResult, thrownBy } from '../errors.js';
import { Dates } from '../model/dates.js';
import { envelopeOf } from '../model/envelope.js';
import { pointwise } from '../model/functions.js';
import { domainAt } from '../model/space/enclosure.js';
import { SystemValues, type ComponentReader } from '../model/system-values.js';
import { prefixOf, startOf, type Machine, type Model, type Start } from '../model/model.js';
import { checkHessianFits } from '../model/size.js';
import type { Point, Problem } from '../api/problem.js';
import { membershipOf, type Membership } from '../api/system.js';
import { callable, finite, optional, record } from './checks.js';
import { coefficientOf } from './coefficient.js';
import { exerciseOf, isExercise } from './exercise.js';
import { ignoredFields } from './ignored-fields.js';
import { checkInside } from './boundary/inside.js';
import { areEvents, eventsOf, jumpLawsOf } from './jumps-and-events.js';
import { readsOfHint } from './uses.js';
import { isList, readMatrix, readVector, toVector } from './vectors.js';
import { wallsOf } from './boundary/walls.js';

// Validation, from a `Problem` to a `Model`. Each other file here checks one group of fields with the helpers of `checks.ts`,
// and `settings.ts` checks the options.

const ANY_MACHINE: Machine = { isolate: sharedLoops, heapBytes: Infinity, memoryBytes: Infinity };

export function checkProblem(problem: Problem, machine: Machine = ANY_MACHINE): Model {
  if (typeof problem !== 'object' || problem === null || isList(problem)) {
    throw badInput(
      'problem',
      problem,
      `Give an object with x0, T, mu, sigma, f and g${isList(problem) ? ', or one of the problems that system returns' : ''}.`,
    );
  }
  if ('module' in problem && !('x0' in problem)) {
    throw badInput('problem', problem, 'A module can only be loaded asynchronously: call solveAsync.');
  }
  const x0 = toVector('x0', problem.x0);
  const t0 = optional('t0', problem.t0, finite) ?? 0;
  const endless = problem.T === Infinity;
  if (!endless && !Number.isFinite(problem.T))
    throw badInput('T', problem.T, 'Give a finite number, or Infinity for no end.');
  const T = endless ? t0 + 1 : problem.T;
  if (T < t0)
    throw badInput('T', T, `It is before t0 = ${t0}. Time runs forward from t0 to T, where g is given.`);
  const shared = { d: x0.length, t0, T, endless, x0, dates: new Dates(t0, T), machine };
  const membership = membershipOf(problem);
  return membership ? checkSystem(problem, membership, shared) : checkEquation(problem, shared, null);
}

type Shared = Pick<Model, 'd' | 't0' | 'T' | 'endless' | 'x0' | 'dates' | 'machine'>;

/** The problem itself stands for its own equation, since it may have been spread and changed. */
function checkSystem(problem: Problem, { problems, index }: Membership, shared: Shared): Model {
  const count = problems.length;
  let atEnd: ((x: Float64Array) => Float64Array) | undefined;
  const terminalsAt = (x: Float64Array): Float64Array => (atEnd ??= terminalsOf(equations))(x);
  const equations = problems.map((own, k) =>
    checkEquation(k === index ? problem : own, shared, { index: k, count }, terminalsAt),
  );
  return { ...equations[index], equations, warnings: equations.flatMap(({ warnings }) => warnings) };
}

/** Each equation's g as the others see it. */
function terminalsOf(equations: Model[]): (x: Float64Array) => Float64Array {
  const values = new SystemValues(equations);
  const terminals = equations.map((own) => pointwise(terminalOf(own, new Meter())));
  const read: ComponentReader = (k, clock, x) => terminals[k](clock, x);
  return (x) => values.at({ t: equations[0].T }, x, read);
}

function checkEquation(
  problem: Problem,
  shared: Shared,
  equation: Model['equation'],
  atEnd?: (x: Float64Array) => Float64Array,
): Model {
  const { d, t0, x0, dates, machine } = shared;
  const prefix = prefixOf({ equation });
  callable(`${prefix}f`, problem.f, `(t, x, u, du, d2u${equation ? ', all' : ''}) => number`);
  callable(`${prefix}g`, problem.g, '(x) => number');
  if (problem.dg !== undefined) callable('dg', problem.dg, '(x) => vector');
  if (problem.d2g !== undefined) callable('d2g', problem.d2g, '(x) => matrix');
  if (problem.approximation !== undefined)
    callable('approximation', problem.approximation, '(t, x) => number');
  const uses = problem.uses === undefined ? problem.f.uses : problem.uses;
  if (shared.endless) checkUndated(problem, prefix);
  const enclosed = wallsOf(problem, x0, dates, prefix, equation ? { ...equation, atEnd: atEnd! } : undefined);
  // The others need not reach x0.
  if (!equation || membershipOf(problem)) checkInside('x0', x0, domainAt(enclosed, { t: t0 }));
  const model: Model = {
    problem,
    ...shared,
    equation,
    equations: [],
    envelope: envelopeOf(problem.f),
    mu: coefficientOf(problem, 'mu', t0, x0.slice(), machine.isolate, prefix),
    sigma: coefficientOf(problem, 'sigma', t0, x0.slice(), machine.isolate, prefix),
    hint: uses === undefined ? {} : readsOfHint(uses, d, `${prefix}uses`),
    ...enclosed,
    exercise: exerciseOf(problem, x0, dates, prefix, atEnd),
    jumps: jumpLawsOf(problem, d, shared.endless ? 0 : shared.T - t0, prefix),
    events: [...enclosed.events, ...eventsOf(problem, dates, prefix)],
    timeChange: null,
    warnings: ignoredFields(problem, prefix),
    shared: new Map(),
  };
  if (problem.dg) readTerminalDerivative(model, 'dg', x0, new Float64Array(d));
  if (problem.d2g || model.hint.hessian?.length) checkHessianFits(model);
  if (problem.d2g) readTerminalDerivative(model, 'd2g', x0, new Float64Array(d ** 2));
  return model;
}

function checkUndated({ exercise, events }: Problem, prefix: string): void {
  const remedy =
    'With T = Infinity nothing may happen on a date. Give a finite T, or solve the part after the last date as a surface, and take that as g.';
  if (isExercise(exercise) && exercise.dates !== undefined)
    throw badInput(`${prefix}exercise.dates`, exercise.dates, remedy);
  if (areEvents(events) && [events].flat().length > 0) throw badInput(`${prefix}events`, events, remedy);
}

/** Calls the user's dg or d2g, and copies the result to `out`. */
export function readTerminalDerivative(
  model: Model,
  field: 'dg' | 'd2g',
  x: Float64Array,
  out: Float64Array,
): void {
  const { problem, d, T } = model;
  let result: unknown;
  try {
    result = problem[field]?.(x);
  } catch (error) {
    throw thrownBy(field, T, x, error);
  }
  if (readVector(result, out.length, out) || (field === 'd2g' && readMatrix(result, d, d, out))) return;
  throw badResult(
    field,
    T,
    x,
    result,
    `Make it return ${field === 'dg' ? d : `${d} rows of ${d}`} finite numbers.`,
  );
}

/** The points to solve at: the given ones, or else (t0, x0). */
export function checkPoints(model: Model, points: readonly Point[] | undefined): Start[] {
  if (points === undefined) return [startOf(model)];
  if (!Array.isArray(points) || points.length === 0) {
    throw badInput('points', points, 'Give an array of one or more { t, x }.');
  }
  return Array.from(points, (point: Point, p) => {
    record(`points[${p}]`, point, ['t', 'x']);
    const given = optional(`points[${p}].t`, point.t, finite) ?? model.t0;
    const t = model.endless ? model.t0 : model.dates.snapped(given);
    if (t > model.T) throw badInput(`points[${p}].t`, t, `Give a time no later than T = ${model.T}.`);
    const field = `points[${p}].x`;
    return {
      t,
      x: Array.from(checkInside(field, toVector(field, point.x, model.d), domainAt(model, { t }))),
    };
  });
}
