/**
 * The solver, with ready-made drivers and diffusions. Start at {@link solve} and {@link Problem}.
 *
 * @module nested-pde
 */
export { CheckpointError, ClusterError, EvaluationError, InputError, NestedPdeError } from './core/errors.js';
export type { AsyncOptions, Options, Progress } from './core/api/options.js';
export type { MultilevelChoices } from './core/api/choices.js';
export type {
  Borrowed,
  DatedEvent,
  Draws,
  Drift,
  Driver,
  Dynamics,
  Exercise,
  Jump,
  Matrix,
  NdArrayLike,
  Point,
  Problem,
  ProblemModule,
  Uses,
  Vector,
  Volatility,
  Wall,
} from './core/api/problem.js';
export type { Choices, Level, Solution, Status } from './core/api/solution.js';
export type { Sensitivity, SensitivitySolution } from './core/api/sensitivities.js';
export type { CoupledDriver, CoupledWall, Equation } from './core/api/system.js';
export { system } from './core/input/system.js';
export type { AsyncSurfaceOptions, Surface, SurfaceOptions } from './core/api/surface.js';
export type {
  ControlBound,
  ControlDefinition,
  PathArray,
  Policy,
  Simulation,
  SimulationOptions,
} from './core/api/control.js';
export { controlProblem } from './control/control-problem.js';
export { gaussianTransition, type GaussianTransition } from './diffusions/gaussian-transition.js';
export { geometricBrownian } from './diffusions/geometric-brownian.js';
export { heston } from './diffusions/heston.js';
export { joinProcesses } from './diffusions/joined/join-processes.js';
export type { ProcessPart } from './diffusions/joined/parts.js';
export { kouJumps, mertonJumps } from './diffusions/jumps/price-jumps.js';
export { ornsteinUhlenbeck } from './diffusions/ornstein-uhlenbeck.js';
export { squareRoot } from './diffusions/square-root.js';
export { withStandIn } from './diffusions/stand-in.js';
export { allenCahnDriver } from './drivers/allen-cahn.js';
export { scaleDriver, sumDrivers } from './drivers/combine.js';
export { cvaDriver, defaultRiskDriver } from './drivers/credit.js';
export { differentRatesDriver } from './drivers/different-rates.js';
export { hestonPortfolioDriver } from './drivers/heston-portfolio.js';
export { linearDriver } from './drivers/linear.js';
export { quadraticHjbDriver } from './drivers/quadratic-hjb.js';
export { uncertainVolatilityDriver } from './drivers/uncertain-volatility.js';
export { solve, solveAsync, solveMany, solveManyAsync } from './runtime/solve.js';
export { solveSensitivities, solveSensitivitiesAsync } from './runtime/sensitivities.js';
export { loadSurface, solveSurface, solveSurfaceAsync } from './runtime/surface/solve.js';
export { loadPolicy, solvePolicy, solvePolicyAsync } from './runtime/policy/solve.js';
export { simulate } from './runtime/simulate.js';
