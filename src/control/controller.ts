import type { ControlDefinition } from '../core/api/control.js';
import type { Borrowed, Dynamics, Problem } from '../core/api/problem.js';
import { clamp } from '../core/arrays.js';
import { badInput, type InputError } from '../core/errors.js';
import { envelopeOf, type Envelope } from '../core/model/envelope.js';
import { Optimiser } from './optimiser.js';
import type { PreHamiltonian } from './pre-hamiltonian.js';

/** The Hamiltonian of a control problem, as its driver, and the control that attains it. */
export class Controller implements Envelope {
  isHeld = false;
  readonly optimiser: Optimiser;
  /** The best control of the last free call, and for each entry −1 or 1 if it is on its lower or its upper bound. */
  private readonly best: Float64Array;
  private readonly sides: Int8Array;
  private isLoaded = false;

  /** `dynamics` are those of the problem that the solver sees. */
  constructor(
    readonly definition: ControlDefinition,
    readonly dynamics: Dynamics,
    readonly objective: PreHamiltonian,
  ) {
    this.optimiser = new Optimiser(objective);
    this.best = objective.a.slice();
    this.sides = new Int8Array(this.best.length);
  }

  /** It reuses what it returns. */
  controlAt(t: number, x: Borrowed, du: Borrowed, d2u: Borrowed): Float64Array {
    const { objective, best, sides } = this;
    const { a, controls } = objective;
    this.isLoaded = false;
    objective.moveTo(t, x);
    objective.du = du;
    objective.d2u = d2u;
    this.optimiser.optimise();
    for (let i = 0; i < a.length; i++) {
      best[i] = a[i];
      sides[i] = !controls.moves ? 0 : a[i] === controls.upper[i] ? 1 : a[i] === controls.lower[i] ? -1 : 0;
    }
    this.isLoaded = true;
    return best;
  }

  /** Loads the held control at a place nearby. One that is on a bound moves with that. */
  private follow(t: number, x: Borrowed): void {
    const { objective, best, sides } = this;
    const { lower, upper } = objective.controls;
    const keepsEffect = this.isLoaded && !objective.controls.moves && objective.hasSameEffectAt(t, x);
    this.isLoaded = false;
    objective.moveTo(t, x, keepsEffect);
    for (let i = 0; i < best.length; i++)
      objective.a[i] = sides[i] > 0 ? upper[i] : sides[i] < 0 ? lower[i] : clamp(best[i], lower[i], upper[i]);
    if (keepsEffect) objective.loadRunning();
    else objective.load();
    this.isLoaded = true;
  }

  hamiltonian(t: number, x: Borrowed, u: number, du: Borrowed, d2u: Borrowed): number {
    const { objective } = this;
    if (!this.isHeld) this.controlAt(t, x, du, d2u);
    else if (!(this.isLoaded && objective.isAt(t, x))) this.follow(t, x);
    if (!this.isHeld && objective.hasReadNaN) return NaN;
    if (!Number.isFinite(objective.running)) throw objective.failure();
    objective.du = du;
    objective.d2u = d2u;
    return objective.sense * objective.value() - (objective.discount === 0 ? 0 : objective.discount * u);
  }

  /** The error for a problem whose controls have no optimum. */
  get unbounded(): InputError {
    const { field, sense } = this.objective;
    return badInput(
      field,
      this.definition[field],
      `It has no ${sense > 0 ? 'least' : 'largest'} value over the controls, once their effect on the state is counted. Give finite bounds in controls, or make a large control dearer, as a square does.`,
    );
  }
}

/** Null for any other problem, and for one whose dynamics have since been replaced. */
export function controllerOf({
  f,
  mu,
  sigma,
}: Pick<Problem, 'mu' | 'sigma'> & { f: unknown }): Controller | null {
  const controller = envelopeOf(f) as Controller | null;
  return controller?.dynamics.mu === mu && controller.dynamics.sigma === sigma ? controller : null;
}
