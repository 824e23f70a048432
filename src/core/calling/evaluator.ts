import { badInput, badResult, EvaluationError, show, thrownBy } from '../errors.js';
import type { BatchFunction, Clock } from '../model/functions.js';
import type { Layout } from '../model/layout.js';
import { prefixOf, type Model } from '../model/model.js';
import { checkHessianFits } from '../model/size.js';
import type { Stencil } from '../sampling/stencil.js';
import { BrokenAssumption, UnusableEstimate, type ReadPart } from '../signals.js';
import {
  driverLoop,
  movedDriverLoop,
  nudgedDriverLoop,
  terminalLoop,
  terminalStencilLoop,
  type Fault,
} from './call-loops.js';
import type { DeadlineTimer, Meter } from './meter.js';

// Calls of the user's f and g on clouds of points. `call-loops.ts` has the hot loops, `meter.ts` counts calls and reads the
// clock, and `confined.ts` keeps them inside the domain. The other files probe the functions before a run: what f reads, where
// there are kinks, and on what lengths they vary.

const errorOf = (field: string, t: number, x: Float64Array, { threw, value }: Fault): Error =>
  threw ? thrownBy(field, t, x, value) : badResult(field, t, x, value);

export function terminalOf(model: Model, meter: Meter): BatchFunction {
  const loop = model.machine.isolate(terminalLoop, model.problem);
  const timer = meter.timer();
  return (_clock, points, out, offset) => {
    meter.g += points.length;
    const fault = loop(model.problem, timer, points, out, offset);
    if (fault) throw errorOf(`${prefixOf(model)}g`, model.T, points[fault.index], fault);
  };
}

/** Writes g on the points of a stencil, as `Stencil.evaluate` would, but in one loop. It moves `x` and puts it back. */
export function terminalStencilOf(
  model: Model,
  stencil: Stencil,
  meter: Meter,
): (x: Float64Array, up: Float64Array, down: Float64Array, out: Float64Array) => void {
  const loop = model.machine.isolate(terminalStencilLoop, model.problem);
  const timer = meter.timer();
  return (x, up, down, out) => {
    meter.g += stencil.size;
    if ((timer.callsLeft -= stencil.size) < 0) timer.poll();
    const fault = loop(model.problem, stencil, x, up, down, out);
    if (fault) throw errorOf(`${prefixOf(model)}g`, model.T, x, fault);
  };
}

/** Stands in for an array that f is taken not to read at all. It costs nothing until it is touched. */
export function trapArray(part: 'gradient' | 'hessian'): Float64Array {
  return new Proxy(new Float64Array(0), {
    get() {
      throw new BrokenAssumption(part);
    },
  });
}

/** A d2u whose other entries hold `filler`. Callers with one layout share it, since each writes its entries before a call. */
function hessianFor(model: Model, { d, rows, columns }: Layout, filler: number): Float64Array {
  const name = `${rows.length} ${rows.reduce((hash, i, k) => Math.imul(hash, 31) + i * d + columns[k], 0)} ${filler}`;
  if (!model.shared.has(name)) {
    checkHessianFits(model);
    model.shared.set(name, new Float64Array(d * d).fill(filler));
  }
  return model.shared.get(name)!;
}

/** The arrays that f is lent. */
interface Lent {
  du: Float64Array;
  d2u: Float64Array;
  all: Float64Array | undefined;
}

const AUDIT_EVERY = 256;
const SENTINEL = 1234.5;

/**
 * Calls f on clouds of jets, and guards the claim that it reads nothing else. Entries that are not carried
 * hold NaN, which any arithmetic passes on. A comparison would swallow a NaN, so now and then a call is
 * repeated with numbers in their place.
 */
export class DriverCaller {
  private readonly loop: typeof driverLoop;
  private readonly nudgedLoop: typeof nudgedDriverLoop;
  private movedLoop: typeof movedDriverLoop | undefined;
  private readonly timer: DeadlineTimer;
  private readonly lent: Lent;
  /** For each part that is carried only in part: copies whose other entries are large, of either sign. */
  private readonly sentinels: { part: ReadPart; changed: Partial<Lent> }[] = [];
  private readonly single: Float64Array[];
  private readonly jet: Float64Array;
  private readonly result = new Float64Array(1);
  private untilAudit = 0;

  constructor(
    private readonly model: Model,
    readonly layout: Layout,
    private readonly meter: Meter,
  ) {
    const { d, gradient, rows, values } = layout;
    const count = model.equation?.count ?? 0;
    this.loop = model.machine.isolate(driverLoop, model.problem);
    this.nudgedLoop = model.machine.isolate(nudgedDriverLoop, model.problem);
    this.timer = meter.timer();
    this.lent = {
      du: gradient.length > 0 ? new Float64Array(d).fill(NaN) : trapArray('gradient'),
      d2u: rows.length > 0 ? hessianFor(model, layout, NaN) : trapArray('hessian'),
      all: count > 0 ? new Float64Array(count).fill(NaN) : undefined,
    };
    this.single = [new Float64Array(d)];
    this.jet = new Float64Array(layout.width);
    for (const sentinel of [SENTINEL, -SENTINEL]) {
      if (gradient.length > 0 && gradient.length < d) {
        this.sentinels.push({ part: 'gradient', changed: { du: new Float64Array(d).fill(sentinel) } });
      }
      if (rows.length > 0 && rows.length < (d * (d + 1)) / 2) {
        this.sentinels.push({ part: 'hessian', changed: { d2u: hessianFor(model, layout, sentinel) } });
      }
      if (values.length < count)
        this.sentinels.push({ part: 'values', changed: { all: new Float64Array(count).fill(sentinel) } });
    }
  }

  /** Makes the next call an audited one, so that a block does not depend on the blocks before it. */
  restart(): void {
    this.untilAudit = 0;
  }

  call(clock: Clock, points: Float64Array[], jets: Float64Array, out: Float64Array): void {
    const { timeChange } = this.model;
    this.callAt(timeChange?.read(clock) ?? clock, points, jets, out);
    for (let p = 0; timeChange && p < points.length; p++) out[p] *= timeChange.rate;
  }

  /** f at one point, or NaN where it fails. That makes no error, which would take far longer than the call. */
  tryAt(clock: Clock, x: Float64Array, jet: Float64Array): number {
    const { model, single, result } = this;
    const own = model.timeChange?.read(clock) ?? clock;
    for (let i = 0; i < x.length; i++) single[0][i] = x[i];
    this.meter.f++;
    const { du, d2u, all } = this.lent;
    const fault = this.loop(model.problem, this.timer, own, single, jet, result, this.layout, du, d2u, all);
    return fault ? NaN : result[0] * (model.timeChange?.rate ?? 1);
  }

  private callAt(clock: Clock, points: Float64Array[], jets: Float64Array, out: Float64Array): void {
    const { model, meter, timer } = this;
    meter.f += points.length;
    const { du, d2u, all } = this.lent;
    const fault = this.loop(model.problem, timer, clock, points, jets, out, this.layout, du, d2u, all);
    if (fault) throw this.diagnose(clock, points[fault.index], jets, fault);
    if (this.sentinels.length === 0 || --this.untilAudit >= 0) return;
    this.untilAudit = AUDIT_EVERY;
    this.select(points[0], jets, 0);
    for (let k = 0; k < this.sentinels.length; k++) {
      const { part, changed } = this.sentinels[k];
      if (!this.works(clock, changed) || this.result[0] !== out[0]) throw this.readsMore(part);
    }
  }

  /** After a `call` on one point and its jet: writes f with each entry raised by its nudge, or NaN where that fails. */
  callNudged(
    clock: Clock,
    x: Float64Array,
    jet: Float64Array,
    nudges: Float64Array,
    out: Float64Array,
  ): void {
    this.callVaried(this.nudgedLoop, clock, x, jet, nudges, out);
  }

  /** The same with each coordinate of the point raised, and the jet fixed. */
  callMoved(clock: Clock, x: Float64Array, jet: Float64Array, steps: Float64Array, out: Float64Array): void {
    this.movedLoop ??= this.model.machine.isolate(movedDriverLoop, this.model.problem);
    this.callVaried(this.movedLoop, clock, x, jet, steps, out);
  }

  private callVaried(
    loop: typeof nudgedDriverLoop,
    clock: Clock,
    x: Float64Array,
    jet: Float64Array,
    steps: Float64Array,
    out: Float64Array,
  ): void {
    this.meter.f += steps.length;
    this.timer.callsLeft -= steps.length;
    const { problem, timeChange, envelope } = this.model;
    const { du, d2u, all } = this.lent;
    if (envelope) envelope.isHeld = true;
    loop(problem, timeChange?.read(clock) ?? clock, x, jet, steps, out, this.layout, du, d2u, all);
    if (envelope) envelope.isHeld = false;
    for (let k = 0; timeChange && k < steps.length; k++) out[k] *= timeChange.rate;
  }

  private select(x: Float64Array, jets: Float64Array, index: number): void {
    this.single[0].set(x);
    for (let k = 0; k < this.jet.length; k++) this.jet[k] = jets[index * this.jet.length + k];
  }

  private works(clock: Clock, changed: Partial<Lent> = {}): boolean {
    const { du, d2u, all } = { ...this.lent, ...changed };
    const { model, timer, single, jet, result, layout } = this;
    return this.loop(model.problem, timer, clock, single, jet, result, layout, du, d2u, all) === null;
  }

  private readsMore(part: ReadPart): Error {
    if (part === 'values' || !this.model.hint[part]) return new BrokenAssumption(part);
    const { uses = this.model.problem.f.uses } = this.model.problem;
    const remedy = `But f reads entries of ${part === 'gradient' ? 'du' : 'd2u'} that it leaves out. List them, or drop uses.`;
    return badInput(`${prefixOf(this.model)}uses.${part}`, uses?.[part], remedy);
  }

  /** Finds out whether a failure is due to the hint, to noisy arguments, or to f itself. */
  private diagnose(clock: Clock, x: Float64Array, jets: Float64Array, fault: Fault): Error {
    if (fault.value instanceof BrokenAssumption) return this.readsMore(fault.value.assumption as ReadPart);
    const error = errorOf(`${prefixOf(this.model)}f`, clock.t, x, fault);
    this.select(x, jets, fault.index);
    if (this.works(clock)) return error;
    const cured = this.sentinels.find(({ changed }) => this.works(clock, changed));
    if (cured) return this.readsMore(cured.part);
    const [first] = this.sentinels;
    if (first && this.works(clock, Object.assign({}, ...this.sentinels.map(({ changed }) => changed))))
      return this.readsMore(first.part);
    if (!fault.threw && typeof fault.value !== 'number') return error;

    const estimates = show(this.jet);
    const overflow =
      (!fault.threw && Math.abs(fault.value as number) === Infinity) ||
      this.jet.some((entry) => !(Math.abs(entry) < 1e30));
    const tame = [0.5, -0.5].some((entry) => this.jet.fill(entry) && this.works(clock));
    if (!tame) return error;
    if (fault.threw && !(error instanceof EvaluationError)) return error;
    if (fault.threw) return new UnusableEstimate(error as EvaluationError, overflow);
    const remedy = `Its estimates of u and derivatives were ${estimates}. They are noisy: clamp them to where f is defined.`;
    return new UnusableEstimate(
      badResult(`${prefixOf(this.model)}f`, clock.t, x, fault.value, remedy),
      overflow,
    );
  }
}
