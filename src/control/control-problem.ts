import type { ControlDefinition } from '../core/api/control.js';
import type { Borrowed, Driver, Dynamics, Problem } from '../core/api/problem.js';
import { badInput } from '../core/errors.js';
import { callable, finite, optional, record } from '../core/input/checks.js';
import { isInstance } from '../core/input/data.js';
import { checkProblem } from '../core/input/problem.js';
import { toVector } from '../core/input/vectors.js';
import { withEnvelope } from '../core/model/envelope.js';
import { BaseProcess } from './base-process.js';
import { calibrate } from './calibration.js';
import { ControlSet } from './control-set.js';
import { Controller } from './controller.js';
import { PreHamiltonian } from './pre-hamiltonian.js';

// A control problem as a Hamilton–Jacobi–Bellman equation. Its process is `base-process.ts`, and its driver the optimum of
// `pre-hamiltonian.ts` over `control-set.ts`. `calibration.ts` and `structure.ts` probe that once, `optimiser.ts` searches it by the
// methods of `minimise/`, and `controller.ts` gives the solver its derivatives by the envelope theorem.

const SHARED = ['t0', 'boundary', 'jumps', 'events', 'exercise'] as const;
const OWN = ['x0', 'T', 'g', 'controls', 'mu', 'sigma', 'cost', 'reward', 'discount'];

function checkDefinition(definition: ControlDefinition): void {
  if (typeof definition !== 'object' || definition === null || !isInstance(definition))
    record('the control problem', definition, [...SHARED, ...OWN], '');
  const { cost, reward, exercise } = definition;
  if (cost !== undefined && reward !== undefined)
    throw badInput(
      'reward',
      reward,
      'So is cost. Give one of them: cost to minimise, or reward to maximise.',
    );
  callable(
    reward === undefined ? 'cost' : 'reward',
    cost ?? reward,
    '(t, x, a) => number, as cost or as reward',
  );
  callable('g', definition.g, '(x) => number');
  if (cost && exercise !== undefined)
    throw badInput(
      'exercise',
      exercise,
      'A right to stop takes the larger value. State reward in place of cost, with the signs of g and the payoff flipped.',
    );
}

/**
 * States optimal control by its dynamics and its cost, and returns a problem that every solve function takes:
 *
 * $$u(t, x) = \min_a \mathbb E\Big[\int_t^T e^{-r(s-t)}\,\mathrm{cost}(s, X_s, a_s)\,ds + e^{-r(T-t)} g(X_T)\Big], \qquad dX = \mu(s, X, a)\,ds + \sigma(s, X, a)\,dW.$$
 *
 * The controls may enter in any way. The result may be spread, to change its `x0`.
 *
 * @throws {@link InputError} for a bad field, or a cost that has no least value over the controls.
 * @example
 * ```ts
 * import { controlProblem, solve } from 'nested-pde';
 *
 * const { value, control } = solve(
 *   controlProblem({
 *     x0: [1, 0],
 *     T: 1,
 *     controls: { lower: [-2], upper: [2] },
 *     mu: (t, x, a) => [x[1], a[0]],
 *     sigma: [0, 0.3],
 *     cost: (t, x, a) => x[0] ** 2 + a[0] ** 2,
 *     g: (x) => x[0] ** 2,
 *   }),
 *   { tolerance: 0.01 },
 * );
 * ```
 * @category Control
 */
export function controlProblem(definition: ControlDefinition): Problem {
  checkDefinition(definition);
  const x0 = toVector('x0', definition.x0);
  const t0 = optional('t0', definition.t0, finite) ?? 0;
  const base = new BaseProcess(definition, t0, x0);
  const dynamics = { mu: definition.mu, sigma: definition.sigma, ...base.halves } as Dynamics;
  const problem = {
    ...Object.fromEntries(
      SHARED.flatMap((key) => (definition[key] === undefined ? [] : [[key, definition[key]]])),
    ),
    ...dynamics,
    x0: definition.x0,
    T: definition.T,
    g: isInstance(definition) ? (x: Borrowed) => definition.g(x) : definition.g,
    f: () => 0,
  } as Problem;
  const model = checkProblem(problem);

  const controls = new ControlSet(definition.controls, t0, x0.slice());
  const objective = new PreHamiltonian(definition, controls, base.halves, t0, x0, base.first);
  const controller = new Controller(definition, dynamics, objective);
  base.adopt(calibrate(controller, model));
  objective.forget();

  // The number of parameters that f declares tells whether it may read a Hessian.
  const none = new Float64Array(0);
  const f: Driver = base.halves.sigma
    ? (t, x, u, du, d2u) => controller.hamiltonian(t, x, u, du, d2u)
    : (t, x, u, du) => controller.hamiltonian(t, x, u, du, none);
  return { ...problem, f: withEnvelope(f, controller) };
}
