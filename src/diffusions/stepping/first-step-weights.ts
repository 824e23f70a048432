import { covariance, type Coefficient } from '../../core/model/functions.js';
import { Cloud } from '../../core/sampling/cloud.js';
import { Move, type Diffusion } from './diffusion.js';
import { identity, multiply, StepWeights } from './gaussian-step.js';

/** The first step is this part of a step of the process's own. Its bias is in proportion, and weights grow as the root. */
const FIRST_STEP = 1 / 16;
/** Its noise is shortened where 0 lies within this many standard deviations. */
const ROOM = 4;

/**
 * Gives weights to a sampler that has none. The cloud fans out on one short Euler step, which stays above the
 * `floors`, and the sampler does the rest of the move.
 */
export function withFirstStepWeights(
  sampler: Diffusion,
  mu: Coefficient,
  sigma: Coefficient,
  floors: Float64Array,
): Diffusion {
  const d = mu.values.length;
  const unit = identity(d);
  const factor = { values: sigma.values.slice(), columns: sigma.columns };
  const stride = Math.max(1, sigma.columns);
  const normals = new Float64Array(sigma.columns || d);
  const [centre, noise] = [new Float64Array(d), new Float64Array(d)];
  const stepWeights = new StepWeights(d, sigma.columns > 0);
  const rests = new WeakMap<Move, Move>();

  /** Sets the centre of the fan, and σ there with each row cut to the room that it has. */
  const prepare = (move: Move, x: Float64Array, h: number): void => {
    mu.update(move, x);
    for (let i = 0; i < d; i++) centre[i] = Math.max(x[i] + mu.values[i] * h, floors[i]);
    sigma.update(move, centre);
    for (let i = 0; i < d; i++) {
      const reach = ROOM * Math.sqrt(covariance(sigma, i, i) * h);
      const share = floors[i] === 0 && reach > centre[i] ? centre[i] / reach : 1;
      for (let k = i * stride; k < (i + 1) * stride; k++) factor.values[k] = share * sigma.values[k];
    }
  };

  return {
    ...sampler,
    advance(move, random) {
      const { from, to, weights } = move;
      if (!weights) return sampler.advance(move, random);
      if (!rests.has(move)) rests.set(move, new Move(new Cloud(to.count, d), 1, undefined, to));
      const rest = rests.get(move)!;
      const h = (FIRST_STEP * move.dt) / move.steps;
      stepWeights.noiseScale = Math.sqrt(h);
      random.normals(normals, normals.length);
      for (let p = 0; p < from.count; p++) {
        prepare(move, from.points[p], h);
        multiply(factor, normals, noise);
        for (let q = p, branch = 0; q < to.count; q += from.count, branch++) {
          const increment = branch === 2 ? 0 : (1 - 2 * branch) * stepWeights.noiseScale;
          const end = rest.from.points[q];
          for (let i = 0; i < d; i++) end[i] = Math.max(centre[i] + increment * noise[i], floors[i]);
        }
        stepWeights.factor(unit, factor, weights.layout);
        stepWeights.form(weights, p, normals);
      }
      rest.t = move.t + h;
      rest.dt = move.dt - h;
      rest.steps = move.steps;
      rest.merged = move.merged;
      sampler.advance(rest, random);
    },
  };
}
