import type { Jet } from '../../core/model/jet.js';
import type { Layout } from '../../core/model/layout.js';
import type { Steps } from '../../core/sampling/stencil.js';
import type { EvaluationPoint } from './evaluation-point.js';

// Feynman–Kac defect correction. An `Approximation` ũ is stored as plain data, a `Fit`, and evaluated at an `EvaluationPoint`.
// `../equation/` linearises the equation at ũ, and `../walking/` simulates the process of that linear equation, on which
// `../conditions/` put walls, jumps and stopping. The mean of the residual along those paths is u − ũ to first order.
// `../pilot/` estimates the rest. None of these knows any kind of fit: those are in `fits/`.

/** Where a fit lives, and the unit of u. */
export interface Scales {
  centre: number[];
  scale: number[];
  size: number;
}

/** What the stored form of every approximation has. */
export interface Fit {
  /** Whether ũ is g at T, so that no path has a mismatch there. */
  smooth: boolean;
  /** Whether the linearised process is proportional to the state, so that its steps and differences should be too. */
  proportional: boolean;
  frame: Scales;
  /** The spread of the linearised process, which sizes finite differences. It is relative if that is proportional. */
  spread: number[];
  /** Set if ũ is the same at all times: how long its paths are followed. */
  pathHorizon?: number;
  /** Set if they then end on g, and not on ũ: the most that this horizon's value lacks of the limit. */
  beyondHorizon?: number;
}

export interface Approximation {
  /** Its stored form. */
  readonly fit: Fit;
  /** The entries of its jets: all of Du, the diagonal of D²u, what else was asked for, and any more that it likes. */
  readonly wide: Layout;
  /** At the last point: its jet, and ∂ₜũ plus whatever part of the point's generator `wide` has no entries for. */
  readonly jet: Jet;
  readonly rate: number;
  /** Set if it takes finite differences of g: their steps, and the point at which it last took them. */
  readonly base: { steps: Steps; y: Float64Array } | null;
  /** How many numbers of its own it keeps in a point. */
  readonly extras: number;
  /** Pairs of times, between which it bounds its own error and paths do not read r. */
  readonly layers?: number[][];
  /** Set if its `spread` is that about a moving centre, which a cloud of nodes from all times would overstate. */
  readonly knowsSpread?: true;
  /** Puts in a point all that does not depend on parameters. Without `derivatives`, only ũ itself will be right there. */
  load(point: EvaluationPoint, derivatives: boolean): void;
  evaluate(point: EvaluationPoint): void;
  /** A quicker way to `jet.value` alone, at a point that is not loaded. */
  evaluateValue?(point: EvaluationPoint): void;
}

/** Whether the linearised covariance can have entries off its diagonal. */
export const isDense = ({ crossCount }: Layout, noiseColumns: number): boolean =>
  crossCount + noiseColumns > 0;

/** Coefficients as they are stored: a level, and the rest in a string. */
export interface Packed {
  level: number;
  packed: string;
}

/** In a system, a fit is that of the equation which is solved for. `others` has each other equation's, and null in its own place. */
export interface PackedSystem extends Packed {
  others?: (Packed | null)[];
}

export const joinedSystem = (each: Packed[], own: number): PackedSystem => ({
  ...each[own],
  ...(each.length > 1 && { others: each.map((part, k) => (k === own ? null : part)) }),
});

export const partsOf = ({ level, packed, others = [null] }: PackedSystem): Packed[] =>
  others.map((part) => part ?? { level, packed });

/** The step of g's finite differences, in spreads. Truncation and rounding are then both near 1e-8 of g. */
export const DATA_STEP = 3e-4;
