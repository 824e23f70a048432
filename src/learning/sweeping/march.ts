import { clamp, clear, range } from '../../core/arrays.js';
import { terminalStencilOf } from '../../core/calling/evaluator.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { Jet } from '../../core/model/jet.js';
import { Layout, readsOf } from '../../core/model/layout.js';
import { Cloud } from '../../core/sampling/cloud.js';
import type { Random } from '../../core/sampling/random.js';
import { Stencil } from '../../core/sampling/stencil.js';
import type { Subject } from '../approximation/subject.js';
import { Linearisation } from '../equation/linearisation.js';
import { PointEvaluator } from '../equation/point-evaluator.js';
import type { Expansion } from '../expansion/expansion.js';
import { SliceLayout, type ExpansionFit, type Slice } from '../expansion/form.js';
import type { Memory } from '../kernels/workspace.js';
import { Walker } from '../walking/walker.js';
import { CloudSampler } from './cloud.js';
import { HamiltonianSlopes } from './hamiltonian-slopes.js';
import { Kicks } from './kicks.js';
import { sketchOf, type Leftovers } from './leftovers.js';
import { Regression } from './regression.js';
import { levelDrift, type Substeps } from './substeps.js';

// With H = μ·Du + ½σσᵀ:D²u + f, and b, a and c its slopes, the gradient p = Du obeys
//
//     ∂ₜp + b·Dp + ½a:D²p + Hₓ + c·p = 0,
//
// where Hₓ holds the jet fixed. That is d equations at each point, where the equation for u is one. A step back in time moves p
// along the process, adds the last two terms at the middle of the step, and regresses the change. The level follows from H itself.

/** The step of differences in x, in units. That of a rough g is a part of a cell, so that it sees a jump as the splines do. */
const DIFFERENCE = { smooth: 1e-6, rough: 0.15 };
/** A slice that data give, at T or on a date, is fitted on this many sets of points in turn. Each is one step for the turns. */
const DATA_PASSES = { still: 2, turning: 4 };
/** A spline spans about this many units. */
const USUAL_COVER = 8;
/** A coefficient of this many times the size of u shows that the steps are unstable. */
const MOST_COEFFICIENT = 1e9;
/** Places at which it is found what μ, σ and f read of x. */
const PROBES = 2;

/** Part of a sweep. */
export interface Stretch {
  /** The fit to be. It has only the earliest slices so far, up to two. */
  draft: ExpansionFit;
  /** Those of the new slices, latest first. */
  times: number[];
  cloud: string[];
  points: number;
  /** Whether g is. */
  smooth: boolean;
  substeps?: Substeps;
}

interface Timed {
  t: number;
  coefficients: Float64Array;
}

/** Fits slice after slice, back in time. */
export class March {
  /** Regressions of a whole slice so far. */
  fits = 0;
  /** In the last of them: the mean change of ũ, and the mean of ∂f/∂u. */
  private gain = 0;
  private growth = 0;
  private readonly layout: SliceLayout;
  private readonly regression: Regression;
  private readonly cloud: CloudSampler;
  /** The equation at the middle of a step, on coefficients that are extrapolated there. */
  private readonly walker: Walker;
  private readonly hamiltonian: HamiltonianSlopes;
  /** ũ at the end of the step, and then at its start. */
  private readonly known: PointEvaluator;
  private readonly kicks: Kicks;
  private readonly places: Cloud;
  private readonly steps: Float64Array;
  private readonly vectors: Record<'start' | 'end' | 'change' | 'travel' | 'kick', Float64Array>;
  private readonly target: Jet;

  constructor(
    private readonly subject: Subject,
    private readonly stretch: Stretch,
    private readonly random: Random,
    allocate?: (length: number) => Memory,
  ) {
    const { draft, cloud, points, times } = stretch;
    const { d } = subject.model;
    const still = { ...draft, slices: [] };
    this.layout = new SliceLayout(draft.basis);
    this.regression = new Regression(draft.basis, points, allocate);
    this.cloud = new CloudSampler(subject, cloud, draft.basis, random);
    this.walker = new Walker(new Linearisation(subject, still));
    this.known = new PointEvaluator(subject, still, new Layout(d, readsOf(false, false)));
    this.places = new Cloud(points, d);
    this.steps = Float64Array.from(draft.frame.scale, (length) => DIFFERENCE.smooth * length);
    const probes = range(PROBES).map(() => ({
      t: times[0],
      x: this.cloud.draw(times[0], new Float64Array(d)),
    }));
    this.hamiltonian = new HamiltonianSlopes(this.walker.linearisation, probes, this.steps, random);
    this.kicks = new Kicks(draft.basis, this.regression.ridges, this.walker.noise.columns, random);
    const vector = (): Float64Array => new Float64Array(d);
    this.vectors = { start: vector(), end: vector(), change: vector(), travel: vector(), kick: vector() };
    this.target = new Jet(this.known.approximation.wide);
  }

  /** The new slices, latest first, and what their fits left over. Null if the coefficients overflow, or the user's functions fail. */
  run(): { slices: Slice[]; leftovers: Leftovers } | null {
    const { draft, times } = this.stretch;
    const { size } = draft.frame;
    const { T } = this.subject.model;
    let recent: Timed[] = draft.slices.map((slice) => ({
      t: slice.t,
      coefficients: this.layout.restore(slice, size),
    }));
    const slices: Slice[] = [];
    for (const t of times) {
      const data =
        t === T
          ? this.fitTerminal()
          : t === recent[0].t
            ? this.fitDate(t, recent[0].coefficients)
            : undefined;
      const reached =
        data === undefined
          ? this.cross(t, recent)
          : data && [{ t, coefficients: data }, ...recent.slice(0, 1)];
      if (
        !reached?.[0].coefficients.every(
          (entry, _, all) => Math.abs(entry) < MOST_COEFFICIENT * size + Math.abs(all[0]),
        )
      )
        return null;
      recent = reached;
      slices.push(this.layout.store(t, recent[0].coefficients, size));
    }
    return { slices, leftovers: sketchOf(this.regression.leftovers(), this.random) };
  }

  /** Goes back to `t` from the two latest sets of coefficients, and returns the same there. */
  private cross(t: number, recent: Timed[]): Timed[] | null {
    const gap = recent[0].t - t;
    const { length = gap, most = 1 } = this.stretch.substeps ?? {};
    const needed = Math.ceil(gap / length);
    const [h, count] = [gap / needed, Math.min(needed, most)];
    let [after, later] = recent;
    for (let step = 0; step < count; step++) {
      const ratio = later && later.t > after.t ? h / (later.t - after.t) : 0;
      const guess = after.coefficients.map((entry, k) =>
        ratio > 0 ? ratio * (entry - later.coefficients[k]) : 0,
      );
      // The errors of the steps add up, so each counts as a rate over its share of the horizon.
      const weight = this.stretch.substeps ? most : this.subject.horizon / h;
      const coefficients = this.stepBack(after.t - h, h, after.coefficients, guess, weight);
      if (!coefficients) return null;
      [after, later] = [{ t: after.t - h, coefficients }, after];
    }
    const rest = (needed - count) * h;
    const drift = rest > 0 ? levelDrift(this.subject.model, this.gain / h, this.growth, rest) : 0;
    for (const { coefficients } of [after, later]) coefficients[this.layout.level] += drift;
    return [
      { ...after, t },
      { ...later, t: t + h },
    ];
  }

  private hold({ approximation }: PointEvaluator, coefficients: Float64Array): void {
    (approximation as Expansion).hold(coefficients);
  }

  private readonly knownAt = (x: Float64Array): Jet => {
    const { approximation } = this.known;
    approximation.evaluate(this.known.place(this.walker, x));
    return approximation.jet;
  };

  /**
   * Fits a change of the known coefficients `from`, over `change`, and returns their sum. At each point that is drawn, `row` gives
   * the regression its row and returns by how much ũ should change there. The leftovers count with `weight`.
   */
  private fitChange(
    from: Float64Array,
    change: Float64Array,
    weight: number,
    row: (y: Float64Array, point: number) => number,
  ): Float64Array | null {
    const { points } = this.places;
    let total = 0;
    for (let point = 0, failures = 0; point < points.length;) {
      const gain = attempt(() => row(this.cloud.draw(this.walker.t, points[point]), point), NaN);
      if (Number.isFinite(gain)) {
        total += gain;
        point++;
      } else if (++failures > points.length) return null;
    }
    this.fits++;
    this.gain = total / points.length;
    if (!this.regression.solve(change)) return null;
    if (weight > 0) this.regression.keepLeftovers(weight);
    const fitted = from.map((entry, k) => entry + change[k]);
    for (const y of points) total += this.knownAt(y).value;
    this.hold(this.known, fitted);
    for (const y of points) total -= this.knownAt(y).value;
    fitted[this.layout.level] += total / points.length;
    return fitted;
  }

  /** Fits a slice to data. `write` puts their value and gradient in the target. */
  private fitData(t: number, from: Float64Array, write: (x: Float64Array) => void): Float64Array | null {
    const { target, regression } = this;
    const { change: gap } = this.vectors;
    const passes = DATA_PASSES[this.layout.turning > 0 ? 'turning' : 'still'];
    let coefficients: Float64Array | null = from;
    this.walker.t = t;
    for (let pass = 1; pass <= passes && coefficients; pass++) {
      this.hold(this.known, coefficients);
      regression.hold(coefficients);
      coefficients = this.fitChange(
        coefficients,
        new Float64Array(from.length),
        pass === passes ? 1 : 0,
        (x, point) => {
          write(x);
          const { value, gradient } = this.knownAt(x);
          for (let i = 0; i < x.length; i++) gap[i] = target.gradient[i] - gradient[i];
          regression.set(point, x, gap, null);
          return target.value - value;
        },
      );
    }
    return coefficients;
  }

  private fitTerminal(): Float64Array | null {
    const { model, meter } = this.subject;
    const { basis, frame } = this.stretch.draft;
    const { target } = this;
    const { start: up, end: down } = this.vectors;
    const stencil = new Stencil(new Layout(model.d, readsOf(true, false)));
    const onStencil = terminalStencilOf(model, stencil, meter);
    const values = new Float64Array(stencil.size);
    const cell = USUAL_COVER / Math.max(basis.cells, USUAL_COVER);
    const steps = this.stretch.smooth
      ? this.steps
      : Float64Array.from(frame.scale, (length) => DIFFERENCE.rough * cell * length);
    return this.fitData(model.T, new Float64Array(this.layout.size), (x) => {
      for (let i = 0; i < x.length; i++) {
        up[i] = x[i] + steps[i];
        down[i] = x[i] - steps[i];
      }
      onStencil(x, up, down, values);
      clear(target.entries);
      stencil.addJet(values, 0, steps, { factor: 1 }, target.entries, 0);
    });
  }

  private fitDate(t: number, after: Float64Array): Float64Array | null {
    const { walker, target } = this;
    const { linearisation } = walker;
    this.hold(linearisation, after);
    walker.onDate = true;
    return this.fitData(t, after, (x) => {
      linearisation.approximation.evaluate(linearisation.place(walker, x));
      target.value = linearisation.approximation.jet.value;
      target.gradient.set(linearisation.approximation.jet.gradient);
      for (const condition of walker.conditions) condition.revise?.(x, target, this.steps);
    });
  }

  /** `change` is the last step's, which is the first guess at this one's. */
  private stepBack(
    t: number,
    h: number,
    after: Float64Array,
    change: Float64Array,
    weight: number,
  ): Float64Array | null {
    const { walker } = this;
    this.growth = 0;
    walker.t = t + h / 2;
    walker.onDate = false;
    const middle = after.map((entry, k) => entry + change[k] / 2);
    this.hold(walker.linearisation, middle);
    this.regression.hold(middle);
    this.kicks.beginStep();
    this.hold(this.known, after);
    return this.fitChange(after, change, weight, (y, point) => this.stepRow(y, point, h));
  }

  /** The step through `y`, its middle. */
  private stepRow(y: Float64Array, point: number, h: number): number {
    const { walker, target, steps } = this;
    const { linearisation, noise, conditions } = walker;
    const { start, end, change, travel, kick } = this.vectors;
    const { scale } = this.stretch.draft.frame;
    linearisation.site.key = Math.floor(2 ** 32 * this.random.uniform());
    let gain = h * linearisation.moveTo(walker, y).value;
    this.growth += linearisation.operator.growth / this.places.count;
    noise.update(linearisation.operator);
    this.kicks.draw(y, noise.factor(), h, kick);
    for (let i = 0; i < y.length; i++) {
      travel[i] = clamp(0.5 * h * linearisation.operator.drift[i], -scale[i], scale[i]);
      start[i] = y[i] - travel[i];
    }
    clear(change);
    for (let sign = -1; sign <= 1; sign += 2) {
      for (let i = 0; i < y.length; i++) end[i] = y[i] + travel[i] + sign * kick[i];
      const jet = this.knownAt(end);
      const free = jet.value;
      for (const condition of conditions)
        condition.carryBack?.({ start, end, h, steps, jetAt: this.knownAt }, jet);
      gain += 0.5 * (jet.value - free);
      for (let i = 0; i < y.length; i++) change[i] += 0.5 * jet.gradient[i];
    }
    this.hamiltonian.addSource(change, h);

    const { value, gradient } = this.knownAt(start);
    target.value = value + gain;
    target.gradient.set(change);
    for (const condition of conditions) condition.revise?.(start, target, steps);
    for (let i = 0; i < y.length; i++) change[i] = target.gradient[i] - gradient[i];
    if (!change.every(Number.isFinite)) return NaN;
    this.regression.set(point, start, change, kick);
    return target.value - value;
  }
}
