import { DriverCaller, terminalOf } from '../../core/calling/evaluator.js';
import type { Meter } from '../../core/calling/meter.js';
import { UNSET } from '../../core/doubles.js';
import { readTerminalDerivative } from '../../core/input/problem.js';
import type { BatchFunction } from '../../core/model/functions.js';
import { VALUE, type Layout } from '../../core/model/layout.js';
import type { Model, Start } from '../../core/model/model.js';
import { Cloud } from '../../core/sampling/cloud.js';
import { Random } from '../../core/sampling/random.js';
import { Switch, switchingLaw, type SwitchingLaw } from '../../core/sampling/switching.js';
import { addMean, addWeighted } from '../../core/sampling/weights.js';
import { Move, type Diffusion } from '../../diffusions/stepping/diffusion.js';

/** The workspace of one level. A depth-first walk needs only one node of each level at a time. */
class Frame {
  readonly switch = new Switch();
  /** The time of the switch, at which f is called. */
  t = UNSET;
  factor = UNSET;
  visits = 0;
  readonly phi: Float64Array;
  /** The points with noise, and g at those without: siblings that reach T exactly all share the latter. */
  readonly noisy: Float64Array[];
  readonly resting: Float64Array;
  restingKnown = false;
  /** The children's mean of (u, Du, D²u) at each point reached. */
  readonly jets: Float64Array;

  constructor(
    readonly move: Move,
    width: number,
    /** How many nodes of this level one parent averages. */
    readonly siblings: number,
  ) {
    this.phi = new Float64Array(move.to.count);
    this.noisy = move.to.points.slice(0, 2 * move.from.count);
    this.resting = new Float64Array(move.fan === 3 ? move.from.count : 0);
    this.jets = new Float64Array(move.to.count * width);
  }
}

function shareResting(frame: Frame): void {
  const { phi, resting } = frame;
  const count = resting.length;
  if (frame.restingKnown) for (let p = 0; p < count; p++) phi[2 * count + p] = resting[p];
  else for (let p = 0; p < count; p++) resting[p] = phi[2 * count + p];
  frame.restingKnown = count > 0;
}

export interface TreeShape {
  particles: number[];
  rate: number;
  shape: number;
  /** The longest Euler step. */
  stepLength: number;
  /** What f reads, and what is wanted at the root. */
  layout: Layout;
  root: Layout;
}

/** The root always has an antithetic pair. */
export const rootFan = (root: Layout): number => Math.max(2, root.fan);

/** Warin's nested estimator, on flat arrays. */
export class Tree {
  readonly frames: Frame[] = [];
  private readonly random = new Random();
  private law: SwitchingLaw;
  private readonly terminal: BatchFunction;
  private readonly driver: DriverCaller;
  /** Room for Dg and D²g, when the last level closes with them. */
  private readonly closure: { dg: Float64Array; d2g: Float64Array } | null;

  constructor(
    private readonly model: Model,
    private readonly shape: TreeShape,
    private readonly diffusion: Diffusion,
    meter: Meter,
  ) {
    const { d, problem } = model;
    const { layout, root } = shape;
    this.law = switchingLaw(shape.rate, shape.shape, this.random);
    this.terminal = terminalOf(model, meter);
    this.driver = new DriverCaller(model, layout, meter);
    this.closure =
      problem.dg && problem.d2g ? { dg: new Float64Array(d), d2g: new Float64Array(d * d) } : null;
    let cloud = new Cloud(1, d);
    shape.particles.forEach((count, level) => {
      const carried = level === 0 ? root : layout;
      const fan = level === 0 ? rootFan(root) : layout.fan;
      const move = new Move(cloud, fan, carried.fan > 1 ? { layout: carried, diffusion } : undefined);
      this.frames.push(new Frame(move, layout.width, level === 0 ? 1 : count));
      cloud = move.to;
    });
  }

  /** Puts the root at `start`, on the stream that `keys` name. */
  restart(start: Start, ...keys: number[]): void {
    this.law = switchingLaw(this.shape.rate, this.shape.shape, this.random.seed(...keys));
    this.driver.restart();
    this.frames[0].move.from.data.set(start.x);
    this.frames[0].move.t = start.t;
    this.frames[0].restingKnown = false;
  }

  /** Adds one node's share of (u, Du, D²u), at each point of its cloud, to `out`. */
  visit(level: number, out: Float64Array): void {
    const frame = this.frames[level];
    const { move, phi, jets, switch: next } = frame;
    frame.visits++;
    next.horizon = this.model.T - move.t;
    this.law.draw(next);
    move.dt = next.wait;
    if (!this.diffusion.exactWeights)
      move.steps = Math.max(1, Math.ceil(next.wait / this.shape.stepLength - 1e-9));
    const reuses = next.matured && frame.restingKnown;
    if (frame.resting.length > 0) move.fan = reuses ? 2 : 3;
    this.diffusion.advance(move, this.random);

    const last = level === this.frames.length - 1;
    const plainClosure = last && !this.closure;
    frame.t = move.t + next.wait;
    frame.factor = (plainClosure ? 1 : next.weight) / frame.siblings;
    if (next.matured || plainClosure) {
      this.terminal(frame, reuses ? frame.noisy : move.to.points, phi, 0);
      if (next.matured && this.diffusion.exactWeights) shareResting(frame);
    } else {
      if (last) this.closeWithDerivatives(frame);
      else {
        const child = this.frames[level + 1];
        // Rounding must not leave the children with no time at all.
        child.move.t = frame.t < this.model.T ? frame.t : move.t;
        child.restingKnown = false;
        jets.fill(0);
        for (let n = 0; n < child.siblings; n++) this.visit(level + 1, jets);
      }
      this.driver.call(frame, move.to.points, jets, phi);
    }
    if (move.weights) addWeighted(move.weights, phi, move.from.count, frame, out);
    else addMean(phi, move.from.count, frame, out);
  }

  private closeWithDerivatives(frame: Frame): void {
    const { dg, d2g } = this.closure!;
    const { d, gradient, rows, columns, gradientStart, hessianStart, width } = this.shape.layout;
    const { jets, phi } = frame;
    const points = frame.move.to.points;
    this.terminal(frame, points, phi, 0);
    for (let p = 0; p < points.length; p++) {
      const jet = p * width;
      jets[jet + VALUE] = phi[p];
      if (gradient.length > 0) readTerminalDerivative(this.model, 'dg', points[p], dg);
      if (rows.length > 0) readTerminalDerivative(this.model, 'd2g', points[p], d2g);
      for (let k = 0; k < gradient.length; k++) jets[jet + gradientStart + k] = dg[gradient[k]];
      for (let k = 0; k < rows.length; k++) jets[jet + hessianStart + k] = d2g[rows[k] * d + columns[k]];
    }
  }
}
