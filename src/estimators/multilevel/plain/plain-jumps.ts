import { listOf, sum } from '../../../core/arrays.js';
import type { DeadlineTimer } from '../../../core/calling/meter.js';
import type { JumpLaw, PriceLaw } from '../../../core/model/jump-laws.js';
import { Outcome } from '../../../core/model/jumps-and-events.js';
import type { Model } from '../../../core/model/model.js';
import { FreeDraws } from '../../../core/sampling/draws.js';
import type { Random } from '../../../core/sampling/random.js';
import type { Tilt } from '../../../core/sampling/tilt.js';
import { JumpTimes } from '../../../diffusions/jumps/jump-times.js';
import type { AffineDrift, Inspection } from '../plan.js';
import { AffineAudit } from './affine-jumps.js';
import type { PlainPath } from './plain-path.js';

/** A path has at least this many candidates for each jump, in the mean. More would add noise through their weights. */
export const LEAST_PLAIN_JUMPS = 0.01;
/** Tilted paths have at least this many of all jumps together, since the rare data may need one or more. */
const LEAST_TILTED_JUMPS = 1.5;

/** Once a rate is `near` its intensity, that becomes `factor` times the rate. */
const RAISING = { near: 0.8, factor: 2 };
/** One candidate in this many checks that its jump is affine, which costs two more landings. */
const AUDIT_EVERY = 4;

/** A ready-made jump multiplies prices, so all those of a step can be taken at its end, unless a wall or another state reads them. */
const isLumped = ({ walls }: Model, { prices }: JumpLaw, proportional: boolean): boolean =>
  prices !== undefined && proportional && walls.length === 0;

/** The jumps of a plain path, and their compensators. */
export class PlainJumps {
  readonly times: JumpTimes;
  /** The index of the next candidate. */
  private next = 0;
  /** Those that a path starts with, and whether this one has raised any. */
  private readonly intensities: number[];
  private isRaised = false;
  private readonly lumped: PriceLaw[];
  private readonly outcome: Outcome;
  private readonly stepDraws = new FreeDraws();
  private readonly landing: Float64Array;
  /** The compensators that are known to be `shift` + `growth`·x in each coordinate, and the jumps whose compensator must be drawn. */
  private readonly drift: AffineDrift | null;
  private readonly drawn: JumpLaw[];
  private readonly drawsOnTheWay: boolean;
  private readonly audit: AffineAudit;

  constructor(
    private readonly model: Model,
    private readonly path: PlainPath,
    { process, constraints }: Inspection,
    private readonly compensators: (AffineDrift | null)[],
    private readonly timer: DeadlineTimer,
    private readonly tilt: Tilt | null,
  ) {
    const { jumps, d } = model;
    // Rare ones are left to the candidates, which draw them more often.
    const lumps = jumps.map(
      (jump, k) =>
        isLumped(model, jump, process.diffusion.proportional) &&
        constraints!.intensities[k] * process.horizon > 1,
    );
    const intensities = (this.intensities = constraints!.intensities.map((intensity, k) =>
      lumps[k] ? 0 : intensity,
    ));
    const known = compensators.filter((drift) => drift !== null);
    const total = (key: keyof AffineDrift): number[] =>
      listOf(d, (i) => sum(known.map((drift) => drift[key][i])));
    const least = tilt ? LEAST_TILTED_JUMPS / intensities.length : LEAST_PLAIN_JUMPS;
    this.times = new JumpTimes(intensities, least / process.horizon, tilt?.landing);
    this.audit = new AffineAudit(model);
    this.lumped = jumps.filter((_, k) => lumps[k]).map(({ prices }) => prices!);
    this.drift = known.length > 0 ? { shift: total('shift'), growth: total('growth') } : null;
    this.drawn = jumps.filter(({ compensated }, k) => compensated && !compensators[k]);
    this.drawsOnTheWay =
      this.lumped.length + this.drawn.length > 0 ||
      jumps.some(({ constantRate }) => constantRate === undefined);
    this.outcome = new Outcome(model);
    this.landing = new Float64Array(d);
  }

  begin(leg: { t: number; dt: number }, random: Random): void {
    if (this.isRaised)
      this.intensities.forEach((intensity, kind) => this.times.setIntensity(kind, intensity));
    this.isRaised = false;
    this.next = 0;
    this.times.draw(leg, random);
    if (this.drawsOnTheWay) random.fork(this.stepDraws.random.state);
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
    for (const { coordinates, rate, logFactor } of this.lumped) {
      if ((this.timer.callsLeft -= Math.ceil(rate * dt)) < 0) this.timer.poll();
      // The arrivals of all coordinates, laid end to end.
      for (
        let at = -Math.log(draws.uniform()) / (rate * dt);
        at < coordinates.length;
        at -= Math.log(draws.uniform()) / (rate * dt)
      )
        end[coordinates[Math.floor(at)]] *= Math.exp(logFactor(draws));
    }
  }

  get nextTime(): number {
    return this.next < this.times.count ? this.times.times[this.next] : Infinity;
  }

  /** Draws more candidates for the rest of the path if a rate has come near their intensity, as one that excites itself does. */
  keepAbove(x: Float64Array): void {
    const { times, path } = this;
    this.model.jumps.forEach(({ rate, constantRate }, kind) => {
      const now = constantRate === undefined ? rate(path, x) : 0;
      if (!(now > RAISING.near * times.intensities[kind])) return;
      times.setIntensity(kind, RAISING.factor * now);
      times.draw({ t: path.t, dt: path.end - path.t }, this.stepDraws.random);
      this.next = 0;
      this.isRaised = true;
    });
  }

  /** Takes the path through the next candidate. */
  jump(x: Float64Array): void {
    const candidate = this.next++;
    const { times, path, landing, outcome } = this;
    const kind = times.kinds[candidate];
    const [law, compensator, key] = [this.model.jumps[kind], this.compensators[kind], times.keys[candidate]];
    if (--this.timer.callsLeft < 0) this.timer.poll();
    if (compensator && !law.prices && Math.floor(key / 2 ** 20) % AUDIT_EVERY === 0)
      this.audit.check(law, compensator, path, x, key);
    path.likelihood *= times.thin(candidate, law, path, x, landing) * times.likelihoods[kind];
    if (!times.jumped) return;
    if (this.tilt) path.likelihood *= this.tilt.reweigh();
    x.set(landing);
    outcome.land(path, x);
    path.settle(outcome, x);
  }
}
