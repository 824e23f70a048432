import { clamp, range } from '../core/arrays.js';
import { attempt } from '../core/calling/guarded-calls.js';
import { UNSET } from '../core/doubles.js';
import { AffineGradient } from './affine-gradient.js';
import type { BlockSearch, Box, Objective } from './minimise/box.js';
import { LineSearch } from './minimise/line-search.js';
import { Multistart } from './minimise/multistart.js';
import { QuadraticModel } from './minimise/quadratic-model.js';
import type { PreHamiltonian } from './pre-hamiltonian.js';
import type { Block } from './structure.js';

/**
 * In scales of a control. One that would go beyond `far` has no optimum. That happens on the way, as where a first guess of a utility is not
 * concave, and the control is then held within `capped`.
 */
const REACH = { far: 1e9, capped: 30 };
/** The blocks' predictions must add up to the value within this part of the terms. */
const AGREEMENT = 1e-8;

/** Finds the best control at the place and the derivatives of a pre-Hamiltonian. Its result depends on those alone. */
export class Optimiser {
  readonly box: Box;
  /** Whether the last search found no optimum. */
  isCapped = false;
  /** All controls together, for where the blocks fail. */
  private readonly whole: BlockSearch;
  private searches: BlockSearch[] = [];
  /** The same blocks in closed form, with no calls, or null. */
  private closedForms: BlockSearch[] | null = null;
  /** Whether each control starts from inside its range, since the value on a bound may be infinite. */
  private readonly startsInside: Uint8Array;
  private readonly start: Float64Array;
  private readonly atStart = { dynamics: UNSET };
  private readonly best: Float64Array;

  constructor(private readonly objective: PreHamiltonian) {
    const vector = (): Float64Array => objective.a.map(() => 0);
    const { length } = objective.a;
    this.box = {
      lower: vector(),
      upper: vector(),
      centre: vector(),
      scale: vector().fill(1),
      isOpen: new Uint8Array(length),
    };
    this.whole = this.globalSearchIn(range(length));
    this.startsInside = new Uint8Array(length).fill(1);
    [this.start, this.best] = [vector(), vector()];
  }

  private globalSearchIn(indices: number[], of: Objective = this.objective): BlockSearch {
    return new (indices.length > 1 ? Multistart : LineSearch)(of, this.box, indices);
  }

  /** The dynamics are fitted once, and each trial calls only the cost. */
  private costSearchIn(indices: number[]): BlockSearch {
    const { objective, start, atStart } = this;
    const model = new QuadraticModel(objective.dynamics, this.box, indices);
    const evaluate = (): number => {
      objective.loadRunning();
      const value = atStart.dynamics + model.changeFrom(start) + objective.sense * objective.running;
      return Number.isNaN(value) ? Infinity : value;
    };
    const search = this.globalSearchIn(indices, { a: objective.a, evaluate });
    return { indices, minimise: (value) => (model.fit(atStart.dynamics, 1), search.minimise(value)) };
  }

  private searchIn(block: Block): BlockSearch {
    if (block.isQuadratic) return this.quadraticSearchIn(block);
    return block.hasQuadraticDynamics ? this.costSearchIn(block.indices) : this.globalSearchIn(block.indices);
  }

  private quadraticSearchIn({ indices, hessian }: Block): BlockSearch {
    const model = new QuadraticModel(this.objective, this.box, indices);
    const otherwise = hessian || indices.length === 1 ? null : this.globalSearchIn(indices);
    if (hessian) model.hessian.set(hessian);
    return {
      indices,
      minimise(value) {
        if (hessian) model.fitGradient(value, 1);
        else model.fit(value, 1);
        return otherwise && !model.isConvex() ? otherwise.minimise(value) : value + model.moveToLeast();
      },
    };
  }

  /** Searches these blocks apart from now on, wherever that proves right. */
  divideInto(blocks: Block[]): void {
    const [{ isQuadratic, hasQuadraticDynamics }] = blocks;
    if (blocks.length === 1 && !isQuadratic && !hasQuadraticDynamics) return;
    this.searches = blocks.map((block) => this.searchIn(block));
    for (const block of blocks)
      for (const i of block.indices) this.startsInside[i] = Number(!block.isQuadratic);
  }

  /** Tries a closed form first from now on, if it is right on all these probes. Each moves the objective. */
  tryClosedForms(blocks: Block[], probes: (() => void)[]): void {
    const { objective, box } = this;
    if (objective.noise || objective.effectReads.includes(1) || !blocks.every(({ hessian }) => hessian))
      return;
    probes[0]();
    objective.a.set(this.start);
    const searches = blocks.map(({ indices, hessian }): BlockSearch => {
      const [model, dynamics] = [objective, objective.dynamics].map(
        (of) => new QuadraticModel(of, box, indices),
      );
      model.hessian.set(hessian!);
      const gradient = new AffineGradient(objective, model, dynamics);
      return {
        indices,
        minimise: (value) => (gradient.write(objective.du, model.gradient), value + model.moveToLeast()),
      };
    });
    if (probes.every((moveTo) => attempt(() => (moveTo(), this.searchApart(searches)), true)))
      this.closedForms = searches;
  }

  /** Sets the box at the objective's place, with an open side at this many scales. */
  enclose(reach = REACH.far): void {
    const { box, start, startsInside } = this;
    const { lower, upper } = this.objective.controls;
    for (let i = 0; i < lower.length; i++) {
      const scale = box.scale[i];
      const centre = (box.centre[i] = clamp(0, lower[i], upper[i]));
      box.isOpen[i] = Number(upper[i] - lower[i] === Infinity);
      box.lower[i] = lower[i] > -Infinity ? lower[i] : centre - reach * scale;
      box.upper[i] = upper[i] < Infinity ? upper[i] : centre + reach * scale;
      const margin = box.isOpen[i] ? scale : (upper[i] - lower[i]) / 2;
      start[i] = startsInside[i]
        ? clamp(clamp(centre, lower[i] + margin, upper[i] - margin), lower[i], upper[i])
        : centre;
    }
  }

  private pick(choices: Float64Array[]): void {
    const { a } = this.objective;
    let [least, best] = [Infinity, choices[0]];
    for (const choice of choices) {
      for (let i = 0; i < a.length; i++) a[i] = choice[i];
      const value = this.objective.evaluate();
      if (value < least) [least, best] = [value, choice];
    }
    for (let i = 0; i < a.length; i++) a[i] = best[i];
    this.objective.load();
  }

  /** Each block goes from the same start. False unless their gains then add up, since the probes were wrong here. */
  private searchApart(searches: BlockSearch[]): boolean {
    const { objective, start, best } = this;
    const { a } = objective;
    for (let i = 0; i < a.length; i++) a[i] = best[i] = start[i];
    const first = objective.evaluate();
    this.atStart.dynamics = objective.sense * objective.effect();
    let predicted = first;
    let size = Math.abs(first) + Math.abs(objective.running);
    for (let n = 0; n < searches.length && first < Infinity; n++) {
      const { indices } = searches[n];
      const gain = searches[n].minimise(first) - first;
      predicted += gain;
      size += Math.abs(gain);
      for (let k = 0; k < indices.length; k++) {
        const i = indices[k];
        best[i] = Number.isNaN(a[i]) ? start[i] : a[i];
        a[i] = start[i];
      }
    }
    for (let i = 0; i < a.length; i++) a[i] = best[i];
    const value = objective.evaluate();
    return size < Infinity && Math.abs(value - predicted) <= AGREEMENT * (size + Math.abs(objective.running));
  }

  private search(reach: number): void {
    const { objective, closedForms, searches, start } = this;
    const { a } = objective;
    this.enclose(reach);
    if (closedForms && this.searchApart(closedForms)) {
      // The check says nothing of a control that has not moved.
      let moved = 0;
      while (moved < a.length && a[moved] !== start[moved]) moved++;
      if (moved === a.length) return;
    }
    if (searches.length === 0) a.set(start);
    else if (this.searchApart(searches) || objective.hasReadNaN) return;
    this.whole.minimise(objective.evaluate());
    objective.load();
  }

  /** Leaves the best control loaded. */
  optimise(): void {
    const { objective, box } = this;
    const { a, controls } = objective;
    objective.hasReadNaN = this.isCapped = false;
    if (controls.choices) return this.pick(controls.choices);
    this.search(REACH.far);
    for (let i = 0; i < a.length; i++)
      if (box.isOpen[i] && Math.abs(a[i] - box.centre[i]) > (REACH.far / 2) * box.scale[i])
        this.isCapped = true;
    if (this.isCapped) this.search(REACH.capped);
  }
}
