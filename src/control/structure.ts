import { range } from '../core/arrays.js';
import { attempt } from '../core/calling/guarded-calls.js';
import type { Place } from '../core/model/functions.js';
import type { Random } from '../core/sampling/random.js';
import { entryAt, type Box, type Objective } from './minimise/box.js';
import { QuadraticModel } from './minimise/quadratic-model.js';
import { PreHamiltonian } from './pre-hamiltonian.js';

// What probes show of the pre-Hamiltonian: which controls interact, and in which of those groups it is quadratic.

export interface Probe extends Place {
  du: Float64Array;
  d2u: Float64Array;
}

/** Controls that interact with no others. */
export interface Block {
  indices: number[];
  isQuadratic: boolean;
  /** Whether all but the cost is, so that a search need call nothing else. */
  hasQuadraticDynamics: boolean;
  /** Set if its Hessian is the same for all states and derivatives, as where the drift is affine and the cost has fixed weights. */
  hessian: Float64Array | null;
}

/** A difference that should vanish is rounding below this part of its terms. */
const ROUNDING = 1e-10;
/** Hessians agree within this part of their largest entry. */
const SAME_HESSIAN = 1e-8;
/** The segments on which each place tries a block. */
const SEGMENTS = 4;

/** A coordinate is moved by this part of itself, plus this much. */
const MOVE = 0.1;

const vanishes = (values: number[], weights: number[]): boolean =>
  Math.abs(values.reduce((total, value, k) => total + weights[k] * value, 0)) <=
    ROUNDING * Math.hypot(...values) && values.every(Number.isFinite);

/** `places` each put the objective and the box at one state, with some derivatives. */
export function blocksOf(
  objective: PreHamiltonian,
  box: Box,
  places: (() => void)[],
  random: Random,
): Block[] {
  const { a } = objective;
  const all = range(a.length);
  const draw = (): Float64Array => a.map((_, i) => entryAt(box, i, random.uniform()));
  /** Whether a claim holds at every place where the user's functions are defined. */
  const holds = (claim: () => boolean): boolean =>
    places.every((moveTo) => attempt(() => (moveTo(), claim()), true));
  const valueBetween = (
    from: Float64Array,
    to: Float64Array,
    moved: number[],
    part = 1,
    of: Objective = objective,
  ): number => {
    a.set(from);
    for (const i of moved) a[i] += part * (to[i] - from[i]);
    return of.evaluate();
  };
  const areApart = (i: number, j: number): boolean => {
    const [from, to] = [draw(), draw()];
    return vanishes(
      [[], [i], [j], [i, j]].map((moved) => valueBetween(from, to, moved)),
      [1, -1, -1, 1],
    );
  };
  const groups = [...all];
  for (const i of all)
    for (const j of range(i))
      if (groups[i] !== groups[j] && !holds(() => areApart(i, j)))
        for (const k of all.filter((own) => groups[own] === groups[i])) groups[k] = groups[j];

  return [...new Set(groups)].map((group) => {
    const indices = all.filter((i) => groups[i] === group);
    const hasNoThirdDifference = (of: Objective): boolean => {
      const [from, to] = [draw(), draw()];
      return vanishes(
        range(4).map((n) => valueBetween(from, to, indices, n / 3, of)),
        [1, -3, 3, -1],
      );
    };
    const [isQuadratic, hasQuadraticDynamics] = [objective, objective.dynamics].map((of) =>
      holds(() => range(SEGMENTS).every(() => hasNoThirdDifference(of))),
    );
    if (!isQuadratic) return { indices, isQuadratic, hasQuadraticDynamics, hessian: null };
    const model = new QuadraticModel(objective, box, indices);
    let first: Float64Array | null = null;
    const isFixed = holds(() => {
      a.set(draw());
      model.fit(objective.evaluate(), 1);
      first ??= model.hessian.slice();
      const largest = Math.max(...first.map(Math.abs));
      return (
        model.isConvex() &&
        first.every((entry, k) => Math.abs(entry - model.hessian[k]) <= SAME_HESSIAN * largest)
      );
    });
    return { indices, isQuadratic, hasQuadraticDynamics, hessian: isFixed ? first : null };
  });
}

/** Whether the effect of a control on the dynamics changes with each coordinate, at any of these places and derivatives. */
export function effectReadsOf(
  objective: PreHamiltonian,
  box: Box,
  probes: Probe[],
  random: Random,
): number[] {
  const effectAt = (probe: Probe, x: Float64Array): number => {
    objective.moveTo(probe.t, x);
    Object.assign(objective, { du: probe.du, d2u: probe.d2u });
    return objective.dynamics.evaluate();
  };
  const changes = (probe: Probe, i: number): boolean => {
    objective.a.set(objective.a.map((_, k) => entryAt(box, k, random.uniform())));
    const moved = probe.x.map((entry, j) => (j === i ? entry + MOVE * (1 + Math.abs(entry)) : entry));
    return !vanishes([effectAt(probe, probe.x), effectAt(probe, moved)], [1, -1]);
  };
  return Array.from(objective.effectReads, (_, i) =>
    Number(probes.some((probe) => attempt(() => changes(probe, i), true))),
  );
}
