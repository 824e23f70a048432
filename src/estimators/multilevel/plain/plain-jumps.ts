import { listOf, sum } from '../../../core/arrays.js';
import { Outcome, type JumpLaw, type PriceLaw } from '../../../core/model/leaps.js';
import type { Model } from '../../../core/model/model.js';
import { FreeDraws } from '../../../core/sampling/draws.js';
import type { Random } from '../../../core/sampling/random.js';
import { JumpTimes, thin } from '../../../diffusions/leaps/jump-times.js';
import type { AffineDrift, Inspection } from '../plan.js';
import type { PlainPath } from './plain-path.js';

/** A path has at least this many candidates for each jump, in the mean. More would add noise through their weights. */
export const LEAST_PLAIN_JUMPS = 0.01;

/** A ready-made jump multiplies prices, so all those of a step can be taken at its end, unless a wall or another state reads them. */
const isLumped = ({ walls }: Model, { prices }: JumpLaw, proportional: boolean): boolean =>
  prices !== undefined && proportional && walls.length === 0;

/** The jumps of a plain path, and their compensators. */
export class PlainJumps {
  readonly times: JumpTimes;
  private readonly lumped: PriceLaw[];
  private readonly outcome: Outcome;
  private readonly draws = new FreeDraws();
  private readonly stepDraws = new FreeDraws();
  private readonly landing: Float64Array;
  /** The compensators that are known to be `shift` + `growth`·x in each coordinate, and the jumps whose compensator must be drawn. */
  private readonly drift: AffineDrift | null;
  private readonly drawn: JumpLaw[];

  constructor(
    private readonly model: Model,
    private readonly path: PlainPath,
    { process, constraints }: Inspection,
    compensators: (AffineDrift | null)[],
  ) {
    const { jumps, d } = model;
    // Rare ones are left to the candidates, which draw them more often.
    const lumps = jumps.map(
      (jump) =>
        isLumped(model, jump, process.diffusion.proportional) && jump.constantRate! * process.horizon > 1,
    );
    const intensities = constraints!.intensities.map((intensity, k) => (lumps[k] ? 0 : intensity));
    const known = compensators.filter((drift) => drift !== null);
    const total = (key: keyof AffineDrift): number[] =>
      listOf(d, (i) => sum(known.map((drift) => drift[key][i])));
    this.times = new JumpTimes(intensities, LEAST_PLAIN_JUMPS / process.horizon);
    this.lumped = jumps.filter((_, k) => lumps[k]).map(({ prices }) => prices!);
    this.drift = known.length > 0 ? { shift: total('shift'), growth: total('growth') } : null;
    this.drawn = jumps.filter(({ compensated }, k) => compensated && !compensators[k]);
    this.outcome = new Outcome(model);
    this.landing = new Float64Array(d);
  }

  begin(leg: { t: number; dt: number }, random: Random): void {
    this.times.draw(leg, random);
    if (this.drawn.length + this.lumped.length > 0) random.fork(this.stepDraws.random.state);
  }

  /** Follows the known compensators for a time. */
  compensate(x: Float64Array, dt: number): void {
    const { drift } = this;
    for (let i = 0, last = NaN, factor = 1; drift && i < x.length; i++) {
      const growth = drift.growth[i];
      if (growth !== last) factor = Math.exp((last = growth) * dt);
      x[i] = factor * x[i] + (growth === 0 ? dt : (factor - 1) / growth) * drift.shift[i];
    }
  }

  /** Adds to `end` what the jumps do over a time from `start`, but for the candidates. Those draws have a step's bias, as Euler's do. */
  addDrawn(start: Float64Array, end: Float64Array, dt: number): void {
    const { stepDraws: draws, landing, path } = this;
    for (const { rate, to } of this.drawn) {
      const share = dt * rate(path, start);
      if (share > 0) to(path, start, landing, draws);
      for (let i = 0; share > 0 && i < end.length; i++) end[i] -= share * (landing[i] - start[i]);
    }
    for (const { coordinates, rate, logFactor } of this.lumped)
      // The arrivals of all coordinates, laid end to end.
      for (
        let at = -Math.log(draws.uniform()) / (rate * dt);
        at < coordinates.length;
        at -= Math.log(draws.uniform()) / (rate * dt)
      )
        end[coordinates[Math.floor(at)]] *= Math.exp(logFactor(draws));
  }

  /** Takes the path through a candidate. */
  leap(candidate: number, x: Float64Array): void {
    const { times, path, draws, landing, outcome } = this;
    const kind = times.kinds[candidate];
    const jump = this.model.jumps[kind];
    const share = jump.rate(path, x) / times.intensities[kind];
    const { jumps, weight } = thin(share, 1 - share, draws.random.seed(times.keys[candidate]).uniform());
    path.likelihood *= weight * times.likelihoods[kind];
    if (!jumps) return;
    jump.to(path, x, landing, draws);
    x.set(landing);
    outcome.clear();
    outcome.land(path, x);
    path.settle(outcome);
  }
}
