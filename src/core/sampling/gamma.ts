import { UNSET } from '../doubles.js';
import type { Random } from './random.js';

/**
 * Gamma variates of one shape and unit scale. It is written here because it runs at every step of a square-root process,
 * where @stdlib's would take a stream of its own and several times as long.
 */
export class GammaVariate {
  value = UNSET;
  private readonly draws = new Float64Array(2);
  private readonly centre: number;
  private readonly width: number;

  constructor(private readonly shape: number) {
    this.centre = shape - 1 / 3;
    this.width = 1 / Math.sqrt(9 * this.centre);
  }

  draw(random: Random): void {
    if (this.shape >= 1) this.drawLarge(random);
    else if (this.shape > 0) this.drawSmall(random);
    else this.value = 0;
  }

  /** Marsaglia and Tsang: the cube of a normal, with a squeeze that spares most logarithms. */
  private drawLarge(random: Random): void {
    const { draws, centre, width } = this;
    for (;;) {
      random.normals(draws, 1);
      const square = draws[0] * draws[0];
      const root = 1 + width * draws[0];
      const cube = root * root * root;
      random.uniforms(draws, 1);
      this.value = centre * cube;
      if (root <= 0) continue;
      if (draws[0] < 1 - 0.0331 * square * square) return;
      if (Math.log(draws[0]) < 0.5 * square + centre * (1 - cube + Math.log(cube))) return;
    }
  }

  /** Ahrens and Dieter: rejection from a power below 1, and an exponential above. */
  private drawSmall(random: Random): void {
    const { draws, shape } = this;
    const mass = 1 + shape / Math.E;
    for (;;) {
      random.uniforms(draws, 2);
      const level = mass * draws[0];
      if (level <= 1) {
        const value = (this.value = Math.exp(Math.log(level) / shape));
        if (draws[1] <= 1 - value || draws[1] <= Math.exp(-value)) return;
      } else {
        this.value = -Math.log((mass - level) / shape);
        if (draws[1] <= this.value ** (shape - 1)) return;
      }
    }
  }
}
