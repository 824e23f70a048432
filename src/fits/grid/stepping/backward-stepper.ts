import { UNSET } from '../../../core/doubles.js';
import type { Scales } from '../../../paths/approximation/approximation.js';
import { contextsOf, type Context } from '../../../paths/approximation/context.js';
import { SystemValues } from '../../../core/model/system-values.js';
import { SparseSystem } from '../../../numerics/sparse.js';
import { LINEAR_STEPS } from '../form.js';
import { History } from './history.js';
import type { Mesh } from './mesh.js';
import { Component, type Stack } from './component.js';

/** Newton's method ends once its error is `part` of the first guess's, or after this many iterations on one axis and on two. */
const NEWTON = { part: 3e-3, iterations: [24, 8] };
/** Each linear system is solved to this part of its first error. */
const LINEAR_PART = 5e-4;
/** An error below this part of the size of u is rounding. */
const NEGLIGIBLE = 1e-14;
/** Rights to switch are followed for this many `rounds` more than there are equations, or until they gain this `part` of what they first did. */
const SWITCHING = { rounds: 3, part: 1e-3 };
/** The error at a node counts by the paths' density there, and at least by this. */
const LEAST_WEIGHT = 1e-9;

/** Takes the values on a mesh back in time, by implicit Euler or BDF2 steps. Each is solved by Newton's method, which on a maximum is policy iteration. */
export class BackwardStepper implements Stack {
  readonly components: Component[];
  readonly values: History;
  readonly systemValues: SystemValues;
  readonly system: SparseSystem;
  readonly sides: Float64Array;
  readonly isFree: Uint8Array;
  readonly timeWeights = new Float64Array(3);
  /** Linearisations of the whole mesh, and steps, so far. */
  iterations = 0;
  stepsTaken = 0;
  /** The length of the last step. */
  length = UNSET;
  private readonly previous: Float64Array;
  private t: number;
  /** The steps since T or a date. */
  private steps = 0;

  constructor(
    private readonly context: Context,
    readonly mesh: Mesh,
    private readonly scales: Scales,
  ) {
    const contexts = contextsOf(context);
    const count = contexts.length * mesh.count;
    const weights = new Float64Array(count).map(
      (_, row) => Math.max(mesh.densities[row % mesh.count], LEAST_WEIGHT) / count,
    );
    this.values = new History(count);
    this.systemValues = new SystemValues(contexts.map(({ model }) => model));
    this.system = new SparseSystem(
      weights,
      3 ** context.model.d - 1 + Math.max(...contexts.map(({ layout }) => layout.others.length)),
    );
    this.isFree = new Uint8Array(count);
    this.sides = new Float64Array(count);
    this.previous = new Float64Array(count);
    this.t = context.model.T;
    this.components = contexts.map((own) => new Component(own, this, scales));
    for (const component of this.components) component.begin();
  }

  passDate(): void {
    this.values.advance(0);
    for (const component of this.components) component.passDate();
    this.steps = 0;
  }

  /** False if the values have overflowed. */
  stepTo(t: number): boolean {
    const { values, components } = this;
    const { endless } = this.context.model;
    const length = this.t - t;
    const ratio = this.steps++ >= LINEAR_STEPS && !endless ? length / this.length : 0;
    this.timeWeights.set(
      [(1 + 2 * ratio) / (1 + ratio), -1 - ratio, ratio ** 2 / (1 + ratio)].map((w) => w / length),
    );
    [this.t, this.length] = [t, length];
    this.stepsTaken++;
    values.advance(ratio);
    for (const component of components) component.moveTo(t);
    // Floors that read other equations rise from below, since two rights that cost nothing would hold up any guess. With no
    // end that would take a round for every switch, so they start from the last step.
    const switching = components.filter(({ switches }) => switches);
    for (const component of switching) component.setFloor(endless ? values.last : null);
    for (let round = 0, enough = 0; ; round++) {
      if (!this.solve()) return false;
      const gain = Math.max(0, ...switching.map((component) => component.setFloor(values.now)));
      if (round === 0) enough = Math.max(SWITCHING.part * gain, NEGLIGIBLE * this.scales.size);
      for (const component of components) component.keepAboveFloor();
      if (gain <= enough || round === components.length + SWITCHING.rounds) return true;
    }
  }

  private solve(): boolean {
    const { system, sides, previous } = this;
    const { now } = this.values;
    const most = NEWTON.iterations[this.context.model.d - 1];
    for (let n = 0, enough = 0, least = Infinity; ; n++) {
      this.iterations++;
      for (const component of this.components) component.assemble();
      system.factorise();
      const error = system.errorOf(now, sides);
      if (n === 0) enough = Math.max(NEWTON.part * error, NEGLIGIBLE * this.scales.size);
      if (!(error < Infinity)) return false;
      if (error <= enough || n === most) return true;
      previous.set(now);
      system.improve(now, LINEAR_PART);
      // An iteration that gains nothing may be in a cycle between the sides of a kink, which half a step leaves.
      if (n > 1 && error >= least) for (let p = 0; p < now.length; p++) now[p] = (now[p] + previous[p]) / 2;
      least = Math.min(least, error);
    }
  }

  /** The most that the last step has changed a value where paths go, as a part of the size of u. */
  lastChange(): number {
    const { now, last } = this.values;
    let most = 0;
    for (const { ghosts, offset } of this.components)
      for (const p of ghosts.inner) {
        const change =
          Math.abs(now[offset + p] - last[offset + p]) / (this.scales.size + Math.abs(now[offset + p]));
        most = Math.max(most, this.mesh.densities[p] * change);
      }
    return most;
  }
}
