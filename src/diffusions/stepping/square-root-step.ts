import { UNSET } from '../../core/doubles.js';
import { GammaVariate, SteadyGammaVariate } from '../../core/sampling/gamma.js';
import type { Random } from '../../core/sampling/random.js';

/**
 * The exact step of dX = k(m − X)dt + s√X dW, on draws that do not depend on X, so that a whole cloud can share them.
 *
 * With ν = 2km/s², c = s²(1 − e^{−k dt})/(2k) and λ = X e^{−k dt}/c, the end is c times
 *
 *     Γ(ν − ½) + (√λ + Z/√2)²                              for ν ≥ ½, and otherwise
 *     Γ(ν) + [E < λ]·((√(λ − E) + Z/√2)² + Z′²/2),
 *
 * where E is exponential. The second form splits off the first arrival of the Poisson count in a non-central χ².
 */
export class SquareRootStep {
  /** The end of the last `move`. */
  end = UNSET;
  /** The end's mean is `decay`·X + `inflow`. */
  decay = UNSET;
  inflow = UNSET;
  private scale = UNSET;
  private perScale = UNSET;
  private dt = NaN;
  private readonly smooth: boolean;
  private readonly gamma: GammaVariate | SteadyGammaVariate;
  private readonly normals = new Float64Array(2);
  private readonly uniform = new Float64Array(1);

  constructor(
    private readonly speed: number,
    private readonly mean: number,
    private readonly sigma: number,
    steady = false,
  ) {
    const shape = sigma === 0 ? 0.5 : (2 * speed * mean) / (sigma * sigma);
    // The second form holds for any ν, so a steady step keeps to it on both sides of ½.
    this.smooth = shape >= 0.5 && !steady;
    this.gamma = new (steady ? SteadyGammaVariate : GammaVariate)(this.smooth ? shape - 0.5 : shape);
  }

  /** `like` has the same parameters, and the length already set. */
  setLength({ dt }: { dt: number }, like?: SquareRootStep): void {
    if (dt === this.dt) return;
    const { speed, sigma } = this;
    const pull = like ? 0 : -Math.expm1(-speed * dt);
    this.dt = dt;
    this.decay = like ? like.decay : 1 - pull;
    this.inflow = like ? like.inflow : this.mean * pull;
    this.scale = like ? like.scale : 0.5 * sigma * sigma * (speed === 0 ? dt : pull / speed);
    this.perScale = this.decay / this.scale;
  }

  draw(random: Random): void {
    this.gamma.draw(random);
    random.normals(this.normals, this.smooth ? 1 : 2);
    if (!this.smooth) random.uniforms(this.uniform, 1);
  }

  /** Sets `end` for the start at `from[index]`, on the draws or on their mirror image. */
  move(from: Float64Array, index: number, mirrored: boolean): void {
    const { normals, scale } = this;
    let room = from[index] * this.perScale;
    let sum = this.gamma.value;
    if (scale === 0) {
      this.end = this.decay * from[index] + this.inflow;
      return;
    }
    if (!this.smooth) {
      const uniform = mirrored ? 1 - this.uniform[0] : this.uniform[0];
      // E = −ln(1 − U) is at least U, which spares the logarithm near 0.
      if (room <= uniform || (room += Math.log(1 - uniform)) <= 0) {
        this.end = scale * sum;
        return;
      }
      sum += 0.5 * normals[1] * normals[1];
    }
    const root = Math.sqrt(room) + (mirrored ? -Math.SQRT1_2 : Math.SQRT1_2) * normals[0];
    this.end = scale * (sum + root * root);
  }
}
