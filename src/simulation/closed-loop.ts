import { controllerOf, type Controller } from '../control/controller.js';
import { closedLoop } from '../control/pre-hamiltonian.js';
import type { Policy, SimulationOptions } from '../core/api/control.js';
import type { Borrowed, Problem } from '../core/api/problem.js';
import type { Surface } from '../core/api/surface.js';
import { badInput, badResult, show, thrownBy } from '../core/errors.js';
import { readBroadcast } from '../core/input/vectors.js';
import type { Clock } from '../core/model/functions.js';
import type { Model } from '../core/model/model.js';
import { UNBOUNDED } from '../error/budget.js';

// What a policy makes of a problem: a linear one, whose process it steers, and a rule to stop.

type Given = SimulationOptions['policy'];
type Law = (t: number, x: Borrowed) => unknown;

const isSurface = (policy: Given): policy is Surface =>
  ['value', 'gradient', 'hessian'].every((key) => typeof Object(policy)[key] === 'function');

function lawOf(controller: Controller, policy: Given): Law {
  if (typeof policy === 'function') return policy;
  if (!isSurface(policy))
    throw badInput(
      'policy',
      policy,
      'A control problem needs one: what solvePolicy returns, or a function (t, x) => control.',
    );
  if ('control' in policy) return (t, x) => (policy as Policy).control(t, x);
  return (t, x) => {
    const hessian = controller.objective.noise ? policy.hessian(t, x).flat() : [];
    return controller.controlAt(t, x, Float64Array.from(policy.gradient(t, x)), Float64Array.from(hessian));
  };
}

export interface ClosedLoop {
  problem: Problem;
  /** For a control problem. It reuses what it returns. */
  controlAt?(t: number, x: Borrowed): Float64Array;
}

export function closeLoop(problem: Problem, { d }: Model, policy: Given): ClosedLoop {
  const controller = controllerOf(problem);
  if (!controller) {
    if (policy === undefined || isSurface(policy)) return { problem };
    throw badInput(
      'policy',
      policy,
      'This problem has no controls. Give a surface, which says when to stop, or make the problem with controlProblem.',
    );
  }
  const { definition, objective } = controller;
  const { controls } = objective;
  const law = lawOf(controller, policy);
  const [control, place] = [new Float64Array(controls.count), new Float64Array(d)];
  let time = NaN;
  // The drift, the noise and the cost all ask at one place in turn.
  const controlAt = (t: number, x: Borrowed): Float64Array => {
    if (t === time && place.every((entry, i) => entry === x[i])) return control;
    time = NaN;
    place.set(x);
    let given: unknown;
    try {
      given = law(t, x);
    } catch (error) {
      throw thrownBy('policy', t, x, error);
    }
    controls.moveTo(t, place);
    objective.forget();
    if (!readBroadcast(given, control) || !controls.allows(control)) {
      const allowed = controls.choices
        ? 'one of controls.choices'
        : `${controls.count} numbers from ${show(controls.lower)} to ${show(controls.upper)}`;
      throw badResult('policy', t, x, given, `Make it return ${allowed}.`);
    }
    time = t;
    return control;
  };
  const { discount = 0 } = definition;
  const f = (t: number, x: Borrowed, u: number): number => {
    const running = definition[objective.field]!(t, x, controlAt(t, x));
    return running - u * (typeof discount === 'number' ? discount : discount.call(definition, t, x));
  };
  return {
    controlAt,
    problem: {
      ...problem,
      ...(objective.drift && { mu: closedLoop(definition, 'mu', controlAt) }),
      ...(objective.noise && { sigma: closedLoop(definition, 'sigma', controlAt) }),
      f,
    },
  };
}

/** What stopping pays if the surface says to, and otherwise NaN. Null if there is no such rule. */
export function stoppingRuleOf(
  { exercise }: Model,
  policy: Given,
): ((clock: Clock, x: Float64Array) => number) | null {
  if (!exercise || !isSurface(policy)) return null;
  if (exercise.switches)
    throw badInput(
      'policy',
      policy,
      "A surface has one equation's value, and this payoff reads the others. Simulate with no policy.",
    );
  // Where one may stop at any time, a fit meets the payoff only to within its error.
  const slack = exercise.dates === null && policy.error < UNBOUNDED ? policy.error : 0;
  return (clock, x) => {
    const payoff = exercise.payoff(clock, x);
    // Nothing is gained by stopping for nothing, although a fit may dip below that.
    return payoff !== 0 && policy.value(clock.t, x) <= payoff + slack ? payoff : NaN;
  };
}
