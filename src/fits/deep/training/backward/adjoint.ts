import { clear, range } from '../../../../core/arrays.js';
import { attempt } from '../../../../core/calling/guarded-calls.js';
import { UNSET } from '../../../../core/doubles.js';
import type { Walker } from '../../../../paths/walking/walker.js';
import type { Parts } from '../../parts.js';
import { GradientBatch } from './gradient-batch.js';
import type { LocalTerms } from './local-terms.js';
import type { PathNode, Rollout, Rollouts } from '../rollout.js';

// The adjoint method, on the fit's own paths. With r as the residual and b as the drift under the fit's feedback, the defect correction
// v and its gradient e obey
//
//     −dv/dt = r + c·v,    −de/dt = Dr + c·e + (Db)ᵀe,    Dr = Hₓ + c·Dũ + (∂ₜ + b·D + ½a:D²)Dũ.
//
// v comes from the walker's own sample. The last part of Dr is read from one short antithetic step, so the fixed point r = 0 does not
// depend on the time grid, and the noise of v and e vanishes with the fit's error. How e is carried only sets the pace.

/** The antithetic step lasts this part of the path's own. */
const SHORT_STEP = 0.015;
/** D²ũ is applied to a change in the drift by a difference over this many spreads. */
const PROBE = 0.02;
/** The points that a node adds to a batch. */
export const POINTS_A_NODE = 3;

/** One path on its way back. */
class Lane {
  index = 0;
  /** v and e just after the step that is being undone, and how much of an error in the level they miss. */
  value = UNSET;
  unseenLevel = UNSET;
  readonly slope: Float64Array;
  /** −de/dt at the node, and at the one after it if that is known. */
  readonly source: Float64Array;
  readonly lastSource: Float64Array;
  hasLastSource = false;
  readonly change: Float64Array;
  /** Its first row in the batch, or −1, and the length of the probe, in units of the change. */
  row = -1;
  probe = 0;

  constructor(d: number) {
    [this.slope, this.source, this.lastSource, this.change] = range(4).map(() => new Float64Array(d));
  }

  restart(): void {
    this.value = this.unseenLevel = 0;
    this.hasLastSource = false;
    clear(this.slope);
  }

  takeFrom(node: PathNode): void {
    this.value = node.correction;
    this.unseenLevel = node.unseenLevel;
    for (let i = 0; i < node.x.length; i++) this.slope[i] = node.correctionGradient[i];
  }
}

export class Adjoint {
  /** The largest e, in spreads, that is carried on. */
  limit = Infinity;
  private readonly walker: Walker;
  private readonly batch: GradientBatch;
  private readonly lanes: Lane[] = [];
  private readonly terms: LocalTerms[] = [];
  private readonly vectors: Record<'point' | 'up' | 'down', Float64Array>;
  private readonly moment = { t: UNSET, until: UNSET };

  constructor(
    private readonly rollouts: Rollouts,
    parts: Parts,
    private readonly termsOf: () => LocalTerms,
    private readonly spread: Float64Array,
    /** e is forgotten by this many e-folds over the horizon, as in TD(λ), which keeps its noise in bounds. */
    private readonly forgetting: number,
  ) {
    this.walker = rollouts.walker;
    this.batch = new GradientBatch(parts);
    const [point, up, down] = range(3).map(() => new Float64Array(spread.length));
    this.vectors = { point, up, down };
  }

  private lengthAt(x: Float64Array, i: number): number {
    return this.spread[i] * (this.walker.linearisation.fit.proportional ? Math.abs(x[i]) : 1);
  }

  /** The change in u that a gradient makes over one spread of every coordinate. */
  sizeOf({ x, correctionGradient }: PathNode): number {
    let squares = 0;
    for (let i = 0; i < x.length; i++) squares += (correctionGradient[i] * this.lengthAt(x, i)) ** 2;
    return Math.sqrt(squares);
  }

  /** Does something in a node's equation. False if the user's functions fail. */
  private within({ equation }: PathNode, action: (terms: LocalTerms) => void): boolean {
    const { walker, terms } = this;
    const run = (): boolean => (action((terms[equation] ??= this.termsOf())), true);
    return attempt(equation === walker.equation ? run : () => walker.startingIn(equation, run), false);
  }

  /** Clips a node's correction and passes it to `taken`, unless it is not finite. */
  private offer(node: PathNode, taken: PathNode[]): boolean {
    const size = this.sizeOf(node);
    if (!(size + Math.abs(node.correction) < Infinity)) return false;
    for (let i = 0; size > this.limit && i < node.x.length; i++)
      node.correctionGradient[i] *= this.limit / size;
    taken.push(node);
    return true;
  }

  private begin(lane: Lane, { nodes, ending }: Rollout, taken: PathNode[]): void {
    lane.index = nodes.length - 2;
    lane.restart();
    lane.unseenLevel = ending === 'cut' ? 1 : 0;
    const last = nodes.at(-1)!;
    if (ending !== 'matured') return;
    last.unseenLevel = 0;
    if (this.within(last, (terms) => terms.mature(last)) && this.offer(last, taken)) lane.takeFrom(last);
  }

  /** All of a step that calls the user's functions, or evaluates ũ at one point. */
  private prepare(lane: Lane, node: PathNode, next: PathNode): boolean {
    const { slope } = lane;
    const h = next.t - node.t;
    const carried = next.weight / node.weight;
    node.correction = (next.integral - node.integral) / node.weight + carried * lane.value;
    node.unseenLevel = carried * lane.unseenLevel;
    const growth =
      next.equation === node.equation
        ? Math.exp(h * (node.operator[0] - this.forgetting / this.walker.linearisation.context.horizon))
        : 0;
    lane.hasLastSource &&= growth > 0 && !next.onDate;
    for (let i = 0; i < slope.length; i++) slope[i] *= growth;
    return (
      h > 0 &&
      this.within(node, (terms) => {
        if (terms.hasConditions) terms.carryBack(node, h, slope);
        for (let i = 0; lane.hasLastSource && i < slope.length; i++) slope[i] += h * lane.lastSource[i];
        terms.differentiate(node, slope, lane.source, lane.change);
      })
    );
  }

  private addPoints(lane: Lane, node: PathNode, h: number): void {
    const { batch, moment } = this;
    const { point } = this.vectors;
    const { x, drift, increment, equation } = node;
    const short = SHORT_STEP * h;
    moment.t = node.t + short;
    moment.until = node.until;
    for (let sign = 1; sign >= -1; sign -= 2) {
      for (let i = 0; i < x.length; i++)
        point[i] = x[i] + short * drift[i] + sign * Math.sqrt(short) * increment[i];
      lane.row = batch.add(moment, point, equation) - 1;
    }
    let squares = 0;
    for (let i = 0; i < x.length; i++) squares += (lane.change[i] / this.lengthAt(x, i)) ** 2;
    lane.probe = squares > 0 ? PROBE / Math.sqrt(squares) : 0;
    if (lane.probe === 0) return;
    for (let i = 0; i < x.length; i++) point[i] = x[i] + lane.probe * lane.change[i];
    batch.add(node, point, equation);
  }

  private readPoints(lane: Lane, node: PathNode, h: number): void {
    const { batch } = this;
    const { up, down } = this.vectors;
    const { source, change, probe } = lane;
    const short = SHORT_STEP * h;
    batch.read(lane.row, up);
    batch.read(lane.row + 1, down);
    if (probe > 0) batch.read(lane.row + 2, change);
    for (let i = 0; i < up.length; i++) {
      source[i] +=
        (0.5 * (up[i] + down[i]) - node.gradient[i]) / short +
        (probe > 0 ? (change[i] - node.gradient[i]) / probe : 0);
      change[i] = (up[i] - down[i]) / (2 * Math.sqrt(short));
    }
  }

  private finish(lane: Lane, node: PathNode, h: number, taken: PathNode[]): void {
    const { slope, source } = lane;
    let revised = node;
    const isSound = this.within(node, (terms) => {
      if (h > 0) terms.addNoiseSlopes(node, lane.change, source);
      // Heun's method, whose predictor `slope` holds.
      for (let i = 0; i < slope.length; i++) {
        const change = h === 0 ? 0 : lane.hasLastSource ? 0.5 * (source[i] - lane.lastSource[i]) : source[i];
        node.correctionGradient[i] = slope[i] + h * change;
        lane.lastSource[i] = source[i];
      }
      lane.hasLastSource = h > 0;
      if (node.onDate && this.offer(node, taken)) revised = this.rollouts.spareNode();
      if (terms.hasConditions) terms.revise(node, h, revised);
    });
    if (!isSound || !this.offer(revised, taken)) return lane.restart();
    lane.takeFrom(revised);
    // The walker's sample has the jump of ũ at a date already.
    if (revised !== node)
      lane.value += revised.value - (Number.isNaN(node.goingOn) ? node.value : node.goingOn);
  }

  /** Takes all rollouts back in step, so that their points share batches. Returns the nodes that have a correction. */
  run(rollouts: Rollout[]): PathNode[] {
    const taken: PathNode[] = [];
    let going = rollouts.map((rollout, n) => {
      const lane = (this.lanes[n] ??= new Lane(this.spread.length));
      this.begin(lane, rollout, taken);
      return { lane, nodes: rollout.nodes };
    });
    const stepOf = ({ lane, nodes }: (typeof going)[number]): number =>
      nodes[lane.index + 1].t - nodes[lane.index].t;
    while ((going = going.filter(({ lane }) => lane.index >= 0)).length > 0) {
      const ready = going.filter(({ lane, nodes }) =>
        this.prepare(lane, nodes[lane.index], nodes[lane.index + 1]),
      );
      for (const own of going) own.lane.row = -1;
      for (const own of ready) this.addPoints(own.lane, own.nodes[own.lane.index], stepOf(own));
      this.batch.run();
      for (const own of ready) this.readPoints(own.lane, own.nodes[own.lane.index], stepOf(own));
      for (const own of going) {
        const { lane, nodes } = own;
        if (lane.row >= 0 || stepOf(own) === 0) this.finish(lane, nodes[lane.index], stepOf(own), taken);
        else lane.restart();
        lane.index--;
      }
    }
    return taken;
  }
}
