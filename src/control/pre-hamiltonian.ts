import type { ControlDefinition } from '../core/api/control.js';
import type { Borrowed, Dynamics } from '../core/api/problem.js';
import { UNSET } from '../core/doubles.js';
import { badResult, thrownBy } from '../core/errors.js';
import { coefficientOf } from '../core/input/coefficient.js';
import { dataOf } from '../core/input/data.js';
import { covariance, type Coefficient, type Data } from '../core/model/functions.js';
import type { ControlSet } from './control-set.js';
import type { Objective } from './minimise/box.js';

type Half = keyof Dynamics;
type Returning = Record<Half, (t: number, x: Borrowed, a?: Borrowed) => never>;
interface Writing {
  columns?: number;
  into(t: number, x: Borrowed, out: Float64Array, a?: Borrowed): void;
}

/** μ or σ as a function of (t, x) alone, under the control that `controlAt` gives. */
export function closedLoop(
  definition: ControlDefinition,
  half: Half,
  controlAt: (t: number, x: Borrowed) => Borrowed | undefined,
): Dynamics['mu'] {
  const source = definition[half] as Writing;
  const owner = definition as unknown as Returning;
  if (typeof source === 'function')
    return half === 'mu'
      ? (t, x) => owner.mu(t, x, controlAt(t, x))
      : (t, x) => owner.sigma(t, x, controlAt(t, x));
  const into: Writing['into'] = (t, x, out) => source.into(t, x, out, controlAt(t, x));
  return { columns: source.columns, into } as Writing;
}

/** Whether μ or σ declares the control, or fails without it. */
export function readsControl(definition: ControlDefinition, half: Half, t: number, x: Float64Array): boolean {
  const source = definition[half] as Partial<Writing> | null;
  const declared =
    typeof source === 'function' ? (source as () => void).length - 2 : (source?.into?.length ?? NaN) - 3;
  if (Number.isNaN(declared)) return false;
  try {
    coefficientOf({ [half]: closedLoop(definition, half, () => undefined) }, half, t, x.slice());
    return declared > 0;
  } catch {
    return true;
  }
}

/** A coefficient under the control, and the problem's own. */
type Pair = Record<'controlled' | 'base', Coefficient>;

/**
 * The pre-Hamiltonian h(a) = (μ(a) − μ₀)·Du + ½(σσᵀ(a) − σ₀σ₀ᵀ):D²u + cost(a), where μ₀ and σ₀ are those of the problem that the solver sees.
 * Its sign is that of a cost. It reads only the derivatives whose factor is not 0, so that the solver can find which those are.
 */
export class PreHamiltonian {
  /** The control that is being tried. */
  readonly a: Float64Array;
  /** 1 for a cost, and −1 for a reward. */
  readonly sense: 1 | -1;
  du: Borrowed = new Float64Array(0);
  d2u: Borrowed = this.du;
  discount = UNSET;
  /** The running cost or reward of the control that was last tried. */
  running = UNSET;
  /** Set once a derivative that it has read was NaN, which a search would pass over. */
  hasReadNaN = false;
  readonly drift: Pair | null;
  readonly noise: Pair | null;
  /** The coordinates on which a control's effect on the dynamics depends. Only slopes in x rest on this. */
  readonly effectReads: Uint8Array;
  /** The part of h that comes from the dynamics. */
  readonly dynamics: Objective;
  private hasBase = false;
  private readonly clock = { t: NaN };
  private readonly x: Float64Array;
  private readonly discountAt: Data;
  private readonly changed: Uint8Array;

  /** `base` has the halves of the dynamics that read the control. */
  constructor(
    private readonly definition: ControlDefinition,
    readonly controls: ControlSet,
    base: Partial<Dynamics>,
    t0: number,
    x0: Float64Array,
    first: Float64Array,
  ) {
    const a = (this.a = first.slice());
    this.sense = definition.cost ? 1 : -1;
    this.x = x0.slice();
    this.changed = new Uint8Array(x0.length);
    this.effectReads = new Uint8Array(x0.length).fill(1);
    this.dynamics = { a, evaluate: () => (this.loadDynamics(), this.sense * this.effect()) };
    [this.drift, this.noise] = (['mu', 'sigma'] as const).map((half) =>
      base[half] === undefined
        ? null
        : {
            controlled: coefficientOf({ [half]: closedLoop(definition, half, () => a) }, half, t0, this.x),
            base: coefficientOf(base, half, t0, this.x),
          },
    );
    this.discountAt =
      definition.discount === undefined ? () => 0 : dataOf('discount', definition, 'discount');
  }

  /** Makes it read its place afresh. */
  forget(): void {
    this.hasBase = false;
  }

  isAt(t: number, x: Borrowed): boolean {
    for (let i = 0; i < x.length; i++) if (x[i] !== this.x[i]) return false;
    return t === this.clock.t;
  }

  /** With `keepsEffect`, the dynamics stay as they were loaded. */
  moveTo(t: number, place: Borrowed, keepsEffect = false): void {
    if (this.isAt(t, place) && this.hasBase) return;
    const { x, clock } = this;
    // A failure must not leave it at a place that is only half read.
    this.hasBase = false;
    clock.t = t;
    for (let i = 0; i < x.length; i++) x[i] = place[i];
    this.controls.moveTo(t, x);
    this.discount = this.discountAt(clock, x);
    if (keepsEffect) return;
    this.drift?.base.update(clock, x);
    this.noise?.base.update(clock, x);
    this.hasBase = true;
  }

  /** Whether a control has the same effect on the dynamics there as here. */
  hasSameEffectAt(t: number, place: Borrowed): boolean {
    const { x, effectReads } = this;
    for (let i = 0; i < x.length; i++) if (effectReads[i] && x[i] !== place[i]) return false;
    return t === this.clock.t;
  }

  get field(): 'cost' | 'reward' {
    return this.sense > 0 ? 'cost' : 'reward';
  }

  private loadDynamics(): void {
    this.drift?.controlled.update(this.clock, this.x);
    this.noise?.controlled.update(this.clock, this.x);
  }

  /** Calls the user's functions on `a`. */
  load(): void {
    this.loadDynamics();
    this.loadRunning();
  }

  loadRunning(): void {
    const { clock, x, a, definition } = this;
    let running: unknown;
    try {
      running = this.sense > 0 ? definition.cost!(clock.t, x, a) : definition.reward!(clock.t, x, a);
    } catch (error) {
      throw thrownBy(this.field, clock.t, x, error);
    }
    if (typeof running !== 'number') throw this.failure(running);
    this.running = running;
  }

  failure(running: unknown = this.running): Error {
    const remedy = `Its control was [${this.a.join(', ')}]. Make it return a finite number for an allowed control, wherever the process can go.`;
    return badResult(this.field, this.clock.t, this.x, running, remedy);
  }

  private noiseTerm({ controlled, base }: Pair): number {
    const { changed, d2u } = this;
    const { length: d } = changed;
    const width = Math.max(1, base.columns);
    let total = 0;
    for (let i = 0; i < d; i++) {
      changed[i] = 0;
      for (let k = i * width; k < (i + 1) * width; k++)
        if (controlled.values[k] !== base.values[k]) changed[i] = 1;
      for (let j = base.columns > 0 ? 0 : i; j <= i; j++) {
        const change = changed[i] | changed[j] ? covariance(controlled, i, j) - covariance(base, i, j) : 0;
        if (change !== 0) total += (i === j ? 0.5 : 1) * change * d2u[i * d + j];
      }
    }
    return total;
  }

  /** What the loaded control adds through the dynamics. */
  effect(): number {
    const { drift, noise, du } = this;
    let total = noise ? this.noiseTerm(noise) : 0;
    if (drift)
      for (let i = 0, own = drift.controlled.values, base = drift.base.values; i < own.length; i++)
        if (own[i] !== base[i]) total += (own[i] - base[i]) * du[i];
    if (Number.isNaN(total)) this.hasReadNaN = true;
    return total;
  }

  /** h for the control that was last loaded, on the derivatives as they are now. */
  value(): number {
    return this.sense * (this.effect() + this.running);
  }

  /** h at `a`, which is infinite where it is not defined. */
  evaluate(): number {
    this.load();
    const value = this.value();
    return Number.isNaN(value) ? Infinity : value;
  }
}
