import { clear } from '../../../core/arrays.js';
import { UNSET } from '../../../core/doubles.js';
import type { Model, Start } from '../../../core/model/model.js';
import { Cloud } from '../../../core/sampling/cloud.js';
import { Random } from '../../../core/sampling/random.js';
import type { CloudDriver, Correction } from '../control/correction.js';
import { groupSize, type TermIndex } from '../scheme.js';
import type { SamplingDesign } from './design.js';
import { JetSampler, type JetShape, type Process } from './jet-sampler.js';

// The terms of multilevel Picard iteration. `design.ts` says which estimator of derivatives each one takes, `jet-sampler.ts`
// applies that, `cost.ts` counts its work, and `draws.ts` runs a block of samples.

/** W grows as 1/dt, and below this part of the time left it would amplify rounding. The bias is of its square. */
const SHORTEST_WEIGHTED = 1e-4;

/** The workspace for estimates on one cloud. Each nesting of the driver has its own, on a larger cloud. */
class Stage {
  /** The time of the cloud. */
  t = UNSET;
  /** The factor with which the next sample enters its mean. */
  share = UNSET;
  terminal: JetSampler | null = null;
  inner: InnerStage | null = null;

  constructor(
    readonly cloud: Cloud,
    readonly terminalShape: JetShape,
    readonly driverShape: JetShape,
  ) {}
}

/** The points at which a stage calls the driver, and the jets there. */
interface InnerStage {
  sampler: JetSampler;
  stage: Stage;
  driver: CloudDriver;
  /** Jets of one copy of v, and of the finer estimate of v. */
  copy: Float64Array;
  fine: Float64Array;
  values: Float64Array;
}

/**
 * Samples the terms of the telescoping Picard sum for v = u − ũ, where F is the driver of its `Correction`:
 *
 *     U₀ = mean of e^{c(T−t)} v(T, X_T)         D₀ = ∫ e^{c(s−t)} F(U₀) ds
 *     Uⱼ = mean of M copies of Uⱼ₋₁ + mean of R samples of Dⱼ₋₁
 *     Dⱼ = ∫ e^{c(s−t)} [F(Uⱼ) − mean of F over the M copies inside that Uⱼ] ds
 *
 * Level 0 is the terminal term and level l is D₍ₗ₋₁₎, each at one random time and point.
 */
export class Picard {
  private readonly process: Process;
  private readonly origin: Cloud;
  private readonly roots: Stage[] = [];
  private readonly uniform = new Float64Array(1);
  private readonly saved = new Int32Array(4);
  private readonly offset: Float64Array;
  private readonly side = new Float64Array(1);
  /** After a kink or jump, derivatives are singular at T and weights at t, so times near both are drawn more often. */
  private readonly favoursEnds: boolean;
  private eulerSteps = 1;
  private merged = 1;
  private stencilStep = UNSET;

  constructor(
    private readonly model: Model,
    private readonly design: SamplingDesign,
    private readonly correction: Correction,
  ) {
    const { inspection, layout, root } = design;
    this.process = {
      diffusion: correction.diffusion,
      model,
      random: new Random(),
      spread: Float64Array.from(inspection.process.spread),
    };
    this.favoursEnds = !inspection.equation.smooth && Math.max(layout.fan, root.fan) > 1;
    this.origin = new Cloud(1, model.d);
    this.offset = new Float64Array(root.width);
  }

  /** Puts the root at `start`, on the stream that `keys` name. */
  restart(start: Start, { level, refinement }: TermIndex, ...keys: number[]): void {
    this.process.random.seed(...keys);
    this.correction.restart();
    this.origin.data.set(start.x);
    this.rootFor(level).t = start.t;
    this.offset.fill(0);
    if (level === 0 && refinement === 0) this.correction.writeRoot(start, this.origin.points, this.offset);
  }

  private rootFor(level: number): Stage {
    const kind = Math.min(level, 2);
    return (this.roots[kind] ??= new Stage(this.origin, this.design.outer(0), this.design.outer(kind)));
  }

  /** Writes one sample of a term. A refinement is the same draws run with finer steps, minus with coarser ones. */
  sample({ level, refinement, base = 0 }: TermIndex, out: Float64Array): void {
    const { offset, saved } = this;
    const state = this.process.random.state;
    for (let k = 0; k < out.length; k++) out[k] = offset[k];
    if (this.design.isExact(level)) return;
    if (refinement > 0) {
      for (let k = 0; k < 4; k++) saved[k] = state[k];
      this.addLevel(level, refinement - 1, true, out);
      for (let k = 0; k < 4; k++) state[k] = saved[k];
    }
    this.addLevel(level, refinement + base, false, out);
  }

  /** One side of a refinement alone, for u: the level on these steps, or on the `coarse` side of the next. It follows `restart`. */
  sampleSide(level: number, refinement: number, coarse: boolean, keys: number[]): number {
    const { side } = this;
    side[0] = 0;
    this.process.random.seed(...keys);
    if (!this.design.isExact(level)) this.addLevel(level, refinement, coarse, side);
    return this.offset[0] + (coarse ? -side[0] : side[0]);
  }

  /** Each refinement halves the bias: Euler's is of order h, and a stencil's of order h². */
  private addLevel(level: number, refinement: number, coarse: boolean, out: Float64Array): void {
    const { scheme } = this.design;
    this.eulerSteps = scheme.eulerSteps << refinement;
    this.merged = coarse ? 2 : 1;
    this.stencilStep = scheme.stencilStep / Math.sqrt(1 << refinement);
    const stage = this.rootFor(level);
    const strata = this.design.strata(level);
    stage.share = (coarse ? -1 : 1) / strata;
    if (level === 0) this.addTerminal(stage, out);
    else
      for (let stratum = 0; stratum < strata; stratum++)
        this.addCorrection(stage, level - 1, stratum, strata, out);
  }

  /** Sends a sampler from its stage over `sampler.move.dt`. */
  private launch(stage: Stage, sampler: JetSampler): void {
    const { smooth } = this.design.inspection.equation;
    const { horizon } = this.design.inspection.process;
    sampler.move.t = stage.t;
    sampler.move.steps = this.eulerSteps;
    sampler.move.merged = this.merged;
    // After a kink, u is smooth only on the scale that the remaining noise gives it.
    sampler.steps.factor = this.stencilStep * (smooth ? 1 : Math.sqrt((this.model.T - stage.t) / horizon));
    sampler.launch();
  }

  private addTerminal(stage: Stage, out: Float64Array): void {
    const sampler = (stage.terminal ??= new JetSampler(stage.terminalShape, stage.cloud, this.process));
    const slope = this.design.inspection.equation.slope;
    sampler.move.dt = this.model.T - stage.t;
    sampler.factor = slope === 0 ? stage.share : stage.share * Math.exp(slope * sampler.move.dt);
    this.launch(stage, sampler);
    sampler.gatherFunction(this.correction.terminal, out);
  }

  /** Adds Uⱼ, written out as the mean of Mʲ copies of U₀ plus means of D₀ … Dⱼ₋₁. */
  private addEstimate(stage: Stage, j: number, out: Float64Array): void {
    const { scheme, fitted } = this.design;
    let groups = 1;
    for (let k = j - 1; k >= 0; k--, groups *= scheme.copies) this.addGroups(stage, k, groups, out);
    if (fitted) return;
    const count = groups * scheme.terminalSamples;
    stage.share = 1 / count;
    for (let n = 0; n < count; n++) this.addTerminal(stage, out);
  }

  /** Times are stratified within a group only: telescoping needs the copies of an estimate to be independent. */
  private addGroups(stage: Stage, j: number, groups: number, out: Float64Array): void {
    const strata = groupSize(this.design.scheme, j);
    stage.share = 1 / (groups * strata);
    for (let n = 0; n < groups * strata; n++) this.addCorrection(stage, j, n % strata, strata, out);
  }

  private addCorrection(stage: Stage, j: number, stratum: number, strata: number, out: Float64Array): void {
    const inner = (stage.inner ??= this.innerStage(stage));
    const { sampler, stage: next, driver, copy, fine, values } = inner;
    const { phi, move } = sampler;
    const { inspection, scheme, fitted } = this.design;

    // The time has density ∝ e^{c(s−t)}, and stops short of T so that the next stage has some left.
    this.process.random.uniforms(this.uniform, 1);
    const v = (stratum + this.uniform[0]) / strata;
    const fraction =
      Math.max(move.weights ? SHORTEST_WEIGHTED : 0, this.favoursEnds ? v * v * (3 - 2 * v) : v) * (1 - 1e-9);
    const stretch = this.favoursEnds ? 6 * v * (1 - v) : 1;
    const left = this.model.T - stage.t;
    const mass =
      inspection.equation.slope === 0
        ? left
        : Math.expm1(inspection.equation.slope * left) / inspection.equation.slope;
    move.dt =
      inspection.equation.slope === 0
        ? fraction * left
        : Math.log1p(fraction * mass * inspection.equation.slope) / inspection.equation.slope;
    sampler.factor = stage.share * mass * stretch;
    next.t = stage.t + move.dt < this.model.T ? stage.t + move.dt : stage.t;
    this.launch(stage, sampler);

    clear(phi);
    clear(fine);
    driver.prepare(next, j === 0 ? phi : null);
    if (j === 0) this.addEstimate(next, 0, fine);
    else {
      const copies = fitted && j === 1 ? 1 : scheme.copies;
      for (let c = 0; c < copies; c++) {
        clear(copy);
        this.addEstimate(next, j - 1, copy);
        driver.call(next, copy, values);
        for (let p = 0; p < phi.length; p++) phi[p] -= values[p] / copies;
        for (let k = 0; k < fine.length; k++) fine[k] += copy[k] / copies;
      }
      this.addGroups(next, j - 1, 1, fine);
    }
    driver.call(next, fine, values);
    for (let p = 0; p < phi.length; p++) phi[p] += values[p];
    sampler.gather(out);
  }

  private innerStage(stage: Stage): InnerStage {
    const { design } = this;
    const sampler = new JetSampler(stage.driverShape, stage.cloud, this.process);
    const cloud = sampler.move.to;
    const jets = (): Float64Array => new Float64Array(cloud.count * design.layout.width);
    return {
      sampler,
      stage: new Stage(cloud, design.inner(true), design.inner(false)),
      driver: this.correction.driverOn(cloud, this.process.random),
      copy: jets(),
      fine: jets(),
      values: new Float64Array(cloud.count),
    };
  }
}
