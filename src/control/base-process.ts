import type { ControlDefinition } from '../core/api/control.js';
import type { Dynamics } from '../core/api/problem.js';
import { attempt } from '../core/calling/guarded-calls.js';
import { coefficientOf } from '../core/input/coefficient.js';
import { ControlSet } from './control-set.js';
import { closedLoop, readsControl } from './pre-hamiltonian.js';

/**
 * The process that the solver sees. Any would give the same equation, but this one goes where controlled paths do: it drifts as under
 * the least control, and has the noise of a usual one.
 */
export class BaseProcess {
  /** The halves of the dynamics that read the control. */
  readonly halves: Partial<Dynamics> = {};
  /** The control that gives the noise: the middle of its range, or what `adopt` has set. */
  private readonly usual: Float64Array;
  private readonly controls: ControlSet;

  constructor(
    private readonly definition: ControlDefinition,
    private readonly t0: number,
    private readonly x0: Float64Array,
  ) {
    const controls = (this.controls = new ControlSet(definition.controls, t0, x0.slice()));
    this.usual = controls.lower.map((entry, i) =>
      Number.isFinite(entry + controls.upper[i]) ? (entry + controls.upper[i]) / 2 : 0,
    );
    if (readsControl(definition, 'mu', t0, x0)) this.halves.mu = this.drift();
    if (readsControl(definition, 'sigma', t0, x0)) this.halves.sigma = this.under('sigma', this.usual);
  }

  private under(half: keyof Dynamics, wanted: Float64Array): Dynamics['mu'] {
    const { controls } = this;
    const control = wanted.slice();
    return closedLoop(
      this.definition,
      half,
      (t, x) => (controls.moveTo(t, x), controls.nearest(wanted, control)),
    );
  }

  /** Where the least control is of no use, as spending nothing is, the coordinates that a control moves do not drift. */
  private drift(): Dynamics['mu'] {
    const { definition, controls, t0, x0 } = this;
    const least = controls.nearest(new Float64Array(controls.count), new Float64Array(controls.count));
    const mu = this.under('mu', new Float64Array(controls.count));
    if (
      Number.isFinite(
        attempt(() => (definition.cost ?? definition.reward!).call(definition, t0, x0, least), 0),
      )
    )
      return mu;
    const [idle, steered] = [
      mu,
      this.under(
        'mu',
        least.map((entry) => entry + 1),
      ),
    ].map((own) => coefficientOf({ mu: own }, 'mu', t0, x0.slice()));
    const isSteered = idle.values.map((entry, i) => Number(entry !== steered.values[i]));
    if (isSteered.every(Boolean)) return 0;
    return {
      into(t, x, out) {
        idle.update({ t }, x as Float64Array);
        for (let i = 0; i < out.length; i++) out[i] = isSteered[i] ? 0 : idle.values[i];
      },
    };
  }

  /** An allowed control at the start. */
  get first(): Float64Array {
    this.controls.moveTo(this.t0, this.x0);
    return this.controls.nearest(this.usual, this.usual.slice());
  }

  /** Takes the entries of this control whose range has no middle. */
  adopt(control: Float64Array): void {
    const { controls } = this;
    controls.moveTo(this.t0, this.x0);
    control.forEach((entry, i) => {
      if (!Number.isFinite(controls.upper[i] - controls.lower[i])) this.usual[i] = entry;
    });
  }
}
