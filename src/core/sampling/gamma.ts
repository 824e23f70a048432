import { UNSET } from '../doubles.js';
import { Random } from './random.js';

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
    if (this.shape >= 1) while (!this.tryLarge(random));
    else if (this.shape > 0) this.drawSmall(random);
    else this.value = 0;
  }

  /** One try of Marsaglia and Tsang's: the cube of a normal, with a squeeze that spares most logarithms. */
  tryLarge(random: Random): boolean {
    const { draws, centre, width } = this;
    random.normals(draws, 1);
    const square = draws[0] * draws[0];
    const root = 1 + width * draws[0];
    const cube = root * root * root;
    random.uniforms(draws, 1);
    this.value = centre * cube;
    if (root <= 0) return false;
    if (draws[0] < 1 - 0.0331 * square * square) return true;
    return Math.log(draws[0]) < 0.5 * square + centre * (1 - cube + Math.log(cube));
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

/**
 * A variate that takes the same draws from its stream whatever its shape, and seldom jumps as the shape changes. It is
 * Γ(shape + 1)·U^{1/shape}, with Marsaglia and Tsang's first try. The rare later tries use a stream of their own.
 */
export class SteadyGammaVariate {
  value = UNSET;
  private readonly larger: GammaVariate;
  private readonly own = new Random();
  private readonly uniforms = new Float64Array(2);

  constructor(private readonly shape: number) {
    this.larger = new GammaVariate(shape + 1);
  }

  draw(random: Random): void {
    const { larger, uniforms, shape } = this;
    const isAccepted = larger.tryLarge(random);
    random.uniforms(uniforms, 2);
    if (!isAccepted) larger.draw(this.own.seed(Math.floor(2 ** 32 * uniforms[1])));
    this.value = shape > 0 ? larger.value * Math.exp(Math.log(uniforms[0]) / shape) : 0;
  }
}
