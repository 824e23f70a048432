import { mean, sum } from '../../../core/arrays.js';
import { Cloud } from '../../../core/sampling/cloud.js';
import type { Random } from '../../../core/sampling/random.js';
import { joinedSystem, partsOf } from '../../../paths/approximation/approximation.js';
import { equationIndexOf, type Context } from '../../../paths/approximation/context.js';
import { Linearisation } from '../../../paths/equation/linearisation.js';
import { SliceLayout, type ExpansionFit, type Slice } from '../form.js';
import type { Memory } from '../../../numerics/workspace.js';
import { Walker } from '../../../paths/walking/walker.js';
import { CloudSampler } from './cloud.js';
import { sketchOf, type ResidualCovariance } from './residual-covariance.js';
import { Regression } from './regression.js';
import { hold, SliceFit, type SweepContext } from './slice-fit.js';
import { levelDrift, type Substeps } from './substeps.js';

// One sweep of regression Monte Carlo, backwards in time on the gradient's equation. `survey.ts` lays a basis over a `cloud.ts`
// of points. This file steps back through the slices, `slice-fit.ts` forms each one's rows with Rademacher increments, and
// `regression.ts` solves them by backfitting. `residual-covariance.ts` shows which directions the basis lacks.

/** A coefficient of this many times the size of u shows that the steps are unstable. */
const MOST_COEFFICIENT = 1e9;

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

/** The coefficients of each equation at one time. */
interface Timed {
  t: number;
  each: Float64Array[];
}

/** Fits slice after slice, back in time. The equations of a system go in step, and each reads the others at the middle of a step. */
export class March {
  private readonly layout: SliceLayout;
  private readonly sweep: SweepContext;
  private readonly sliceFits: SliceFit[];

  constructor(
    private readonly context: Context,
    private readonly stretch: Stretch,
    random: Random,
    allocate?: (length: number) => Memory,
  ) {
    const { draft, cloud, points, times } = stretch;
    const still = { ...draft, slices: [] };
    const walker = new Walker(new Linearisation(context, still));
    this.layout = new SliceLayout(draft.basis);
    this.sweep = {
      still,
      regression: new Regression(draft.basis, points, allocate),
      cloud: new CloudSampler(cloud, draft.basis, random),
      places: new Cloud(points, context.model.d),
      walker,
      random,
    };
    this.sliceFits = walker.linearisations.map((_, k) =>
      walker.startingIn(k, () => new SliceFit(this.sweep, times[0])),
    );
  }

  /** Regressions of a whole slice so far. */
  get fits(): number {
    return sum(this.sliceFits.map(({ fits }) => fits));
  }

  /** The new slices, latest first, and the covariance of their residuals. Null if the coefficients overflow, or the user's functions fail. */
  run(): { slices: Slice[]; residualCovariance: ResidualCovariance } | null {
    const { layout, context, sweep } = this;
    const { draft, times } = this.stretch;
    const { size } = draft.frame;
    const isTame = (own: Float64Array): boolean =>
      own.every((entry) => Math.abs(entry) < MOST_COEFFICIENT * size + Math.abs(own[layout.level]));
    let recent: Timed[] = draft.slices.map((slice) => ({
      t: slice.t,
      each: partsOf(slice).map((part) => layout.restore(part, size)),
    }));
    const slices: Slice[] = [];
    for (const t of times) {
      const reached =
        t === context.model.T || t === recent[0].t ? this.fitData(t, recent) : this.cross(t, recent);
      if (!reached?.[0].each.every(isTame)) return null;
      recent = reached;
      slices.push({
        t,
        ...joinedSystem(
          recent[0].each.map((own) => layout.store(own, size)),
          equationIndexOf(context),
        ),
      });
    }
    return { slices, residualCovariance: sketchOf(sweep.regression.residualCovariance(), sweep.random) };
  }

  /** Fits each equation in turn, while they see each other as `seen`. Null if any fails. */
  private fitEach(
    seen: Float64Array[],
    fit: (own: SliceFit, k: number) => Float64Array | null,
  ): Float64Array[] | null {
    const { walker } = this.sweep;
    const { otherComponents } = walker.linearisation;
    if (otherComponents)
      seen.forEach((coefficients, k) => hold(otherComponents.evaluatorOf(k), coefficients));
    const each = this.sliceFits.map((own, k) => walker.startingIn(k, () => fit(own, k)));
    return each.every((coefficients) => coefficients !== null) ? each : null;
  }

  /** At T or on a date. Like `cross`, it takes the latest two sets of coefficients and returns the next two. */
  private fitData(t: number, [after]: Timed[]): Timed[] | null {
    const each = this.fitEach(after?.each ?? [], (own, k) =>
      after ? own.fitDate(t, after.each[k]) : own.fitTerminal(this.stretch.smooth),
    );
    return each && [{ t, each }, ...(after ? [after] : [])];
  }

  private stepBack(h: number, after: Timed, later: Timed | undefined): Timed | null {
    const ratio = later && later.t > after.t ? h / (later.t - after.t) : 0;
    const guesses = after.each.map((own, k) =>
      own.map((entry, n) => (ratio > 0 ? ratio * (entry - later!.each[k][n]) : 0)),
    );
    const middles = after.each.map((own, k) => own.map((entry, n) => entry + guesses[k][n] / 2));
    // The errors of the steps add up, so each counts as a rate over its share of the horizon.
    const weight = (this.stretch.substeps?.most ?? this.context.horizon / h) / middles.length;
    const t = after.t - h;
    const each = this.fitEach(middles, (own, k) =>
      own.stepBack(t, h, { after: after.each[k], middle: middles[k], change: guesses[k] }, weight),
    );
    return each && { t, each };
  }

  private cross(t: number, recent: Timed[]): Timed[] | null {
    const gap = recent[0].t - t;
    const { length = gap, most = 1 } = this.stretch.substeps ?? {};
    const needed = Math.ceil(gap / length);
    const [h, count] = [gap / needed, Math.min(needed, most)];
    let [after, later] = recent;
    for (let step = 0; step < count; step++) {
      const next = this.stepBack(h, after, later);
      if (!next) return null;
      [after, later] = [next, after];
    }
    if (needed > count) {
      // All levels move together, or the coupling would undo the move.
      const [speed, growth] = (['gain', 'growth'] as const).map((key) =>
        mean(this.sliceFits.map((own) => own[key])),
      );
      const drift = levelDrift(this.context.model, speed / h, growth, (needed - count) * h);
      for (const own of [...after.each, ...later.each]) own[this.layout.level] += drift;
    }
    return [
      { ...after, t },
      { ...later, t: t + h },
    ];
  }
}
