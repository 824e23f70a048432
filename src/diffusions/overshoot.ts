import { listOf } from '../core/arrays.js';
import { bisect } from '../core/bisect.js';
import { attempt, blindDriver } from '../core/calling/guarded-calls.js';
import { EvaluationError } from '../core/errors.js';
import { covariance } from '../core/model/functions.js';
import type { Model, Start } from '../core/model/model.js';
import { takesEulerSteps } from './select.js';

/** The noise vanishes at the edge of a function's domain if its variance there is below this part of the start's. */
const VANISHED = 1e-6;
const BISECTIONS = 40;

/** Whether the function that `field` names fails at a point, on mild arguments. */
function failsAt(model: Model, { field, t }: EvaluationError): (x: Float64Array) => boolean {
  const { problem, mu, sigma } = model;
  const f = blindDriver(model, 0.5);
  return (x) => {
    try {
      if (field === 'f' || field === 'g') return !Number.isFinite(field === 'g' ? problem.g(x) : f(t, x));
      (field === 'mu' ? mu : sigma).update({ t }, x);
      return false;
    } catch {
      return true;
    }
  };
}

/**
 * The error of a function, reworded if an Euler step is to blame. That is so when it fails only beyond a place where the
 * noise of a coordinate vanishes, which the true process cannot diffuse across.
 */
export function blamedOnOvershoot(model: Model, [start]: Start[], error: EvaluationError): EvaluationError {
  if (
    !takesEulerSteps(model) ||
    error.x.length !== model.d ||
    !['f', 'g', 'mu', 'sigma'].includes(error.field)
  )
    return error;
  const fails = failsAt(model, error);
  const pointAt = (s: number): Float64Array =>
    Float64Array.from(start.x, (entry, i) => entry + s * (error.x[i] - entry));
  if (fails(pointAt(0)) || !fails(pointAt(1))) return error;
  const { inside } = bisect((s) => !fails(pointAt(s)), 0, 1, BISECTIONS);
  const [before, atEdge] = [0, inside].map((s) =>
    attempt(
      () => (model.sigma.update(error, pointAt(s)), listOf(model.d, (i) => covariance(model.sigma, i, i))),
      [],
    ),
  );
  const i = atEdge.findIndex((variance, k) => variance < VANISHED * before[k]);
  if (i < 0) return error;
  const edge = Number((pointAt(inside)[i] + start.x[i]).toPrecision(6)) - Number(start.x[i].toPrecision(6));
  const message =
    `An Euler step left the domain of the process: it took x[${i}] to ${error.x[i]}, across ${Number(edge.toPrecision(5))}, where sigma vanishes. ` +
    `${error.field} is not defined there. Use geometricBrownian, squareRoot or heston, which stay inside, or take logarithms as the state, ` +
    `or clamp x in ${error.field}, or raise eulerSteps.`;
  return new EvaluationError(error.field, error.t, error.x, message, { cause: error.cause });
}
