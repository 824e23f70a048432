/** z = (y − origin)/unit, where y is x or else its logarithm. */
export interface Coordinates {
  logarithmic: boolean;
  origin: number[];
  unit: number[];
}

/**
 * The logarithm is taken as ln(x + √(x² + ε²)), which is smooth where a step has crossed 0. This is ε, beside a usual x. Its
 * derivative is then 1/x to rounding wherever a price goes.
 */
const SOFTNESS = 1e-10;

/** The standardised coordinates z of a point, with their first and second derivatives by x. */
export class Chart {
  readonly z: Float64Array;
  readonly slope: Float64Array;
  readonly curvature: Float64Array;
  private readonly logarithmic: boolean;
  private readonly origin: Float64Array;
  readonly perUnit: Float64Array;
  private readonly softness: Float64Array;

  constructor({ logarithmic, origin, unit }: Coordinates) {
    this.logarithmic = logarithmic;
    this.origin = Float64Array.from(origin);
    this.perUnit = Float64Array.from(unit, (length) => 1 / length);
    this.softness = Float64Array.from(origin, (entry) => SOFTNESS * Math.exp(entry));
    this.z = new Float64Array(origin.length);
    this.slope = this.perUnit.slice();
    this.curvature = new Float64Array(origin.length);
  }

  moveTo(x: Float64Array): void {
    const { z, slope, curvature, origin, perUnit, softness } = this;
    if (!this.logarithmic) {
      for (let i = 0; i < x.length; i++) z[i] = (x[i] - origin[i]) * perUnit[i];
      return;
    }
    for (let i = 0; i < x.length; i++) {
      const square = softness[i] * softness[i];
      const root = Math.sqrt(x[i] * x[i] + square);
      const twice = x[i] >= 0 ? x[i] + root : square / (root - x[i]);
      z[i] = (Math.log(0.5 * twice) - origin[i]) * perUnit[i];
      slope[i] = perUnit[i] / root;
      curvature[i] = (-slope[i] * x[i]) / (root * root);
    }
  }
}
