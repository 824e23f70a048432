import type { Clock } from '../model/functions.js';
import type { Layout } from '../model/layout.js';
import type { CalledProblem, Isolate } from '../model/model.js';
import type { Borrowed } from '../api/problem.js';
import type { DeadlineTimer } from './meter.js';

// The only places in the hot path that call the user's functions. A call site that has seen several functions
// stops inlining them and boxes every double, so each problem gets its own copy of these loops where the host
// can make one. They are copied as text: each must refer to nothing outside itself.

export const sharedLoops: Isolate = (loop) => loop;

/** Where a loop stopped, and why. */
export interface Fault {
  index: number;
  threw: boolean;
  value: unknown;
}

export function terminalLoop(
  problem: CalledProblem,
  timer: DeadlineTimer,
  points: Float64Array[],
  out: Float64Array,
  offset: number,
): Fault | null {
  for (let index = 0; index < points.length; index++) {
    if (--timer.callsLeft < 0) timer.poll();
    try {
      const value = problem.g(points[index]);
      if (typeof value !== 'number' || value - value !== 0) return { index, threw: false, value };
      out[offset + index] = value;
    } catch (value) {
      return { index, threw: true, value };
    }
  }
  return null;
}

/**
 * Calls g on a stencil around `x`, taking moved coordinates from `up` and `down`. A fault leaves `x` where it
 * happened.
 */
export function terminalStencilLoop(
  problem: CalledProblem,
  { first, second }: { first: Int32Array; second: Int32Array },
  x: Float64Array,
  up: Float64Array,
  down: Float64Array,
  out: Float64Array,
): Fault | null {
  for (let index = 0; index < first.length; index++) {
    const i = first[index];
    const j = second[index];
    const atI = x[i];
    const atJ = x[j];
    if (index > 0) {
      const moved = index & 1 ? up : down;
      x[i] = moved[i];
      x[j] = moved[j];
    }
    try {
      const value = problem.g(x);
      if (typeof value !== 'number' || value - value !== 0) return { index, threw: false, value };
      out[index] = value;
    } catch (value) {
      return { index, threw: true, value };
    }
    x[i] = atI;
    x[j] = atJ;
  }
  return null;
}

/** Calls f on each point with that point's jet spread over `du` and `d2u`. */
export function driverLoop(
  problem: CalledProblem,
  timer: DeadlineTimer,
  clock: Clock,
  points: Float64Array[],
  jets: Float64Array,
  out: Float64Array,
  layout: Layout,
  du: Float64Array,
  d2u: Float64Array,
  all: Float64Array | undefined,
): Fault | null {
  const { d, values, gradient, rows, columns, gradientStart, hessianStart, width } = layout;
  for (let index = 0; index < points.length; index++) {
    if (--timer.callsLeft < 0) timer.poll();
    const jet = index * width;
    for (let k = 0; k < values.length; k++) all![values[k]] = jets[jet + k];
    for (let k = 0; k < gradient.length; k++) du[gradient[k]] = jets[jet + gradientStart + k];
    for (let k = 0; k < rows.length; k++) {
      const i = rows[k];
      const j = columns[k];
      d2u[i * d + j] = d2u[j * d + i] = jets[jet + hessianStart + k];
    }
    try {
      const value = problem.f(clock.t, points[index], jets[jet + layout.valueSlot], du, d2u, all);
      if (typeof value !== 'number' || value - value !== 0) return { index, threw: false, value };
      out[index] = value;
    } catch (value) {
      return { index, threw: true, value };
    }
  }
  return null;
}

/**
 * Calls f with each entry of a jet raised in turn by its nudge, while `du` and `d2u` hold the rest. Where f fails the
 * result is NaN.
 */
export function nudgedDriverLoop(
  problem: CalledProblem,
  clock: Clock,
  x: Float64Array,
  jet: Float64Array,
  nudges: Float64Array,
  out: Float64Array,
  layout: Layout,
  du: Float64Array,
  d2u: Float64Array,
  all: Float64Array | undefined,
): void {
  const { d, values, gradient, rows, columns, gradientStart, hessianStart, width } = layout;
  const u = jet[layout.valueSlot];
  for (let slot = 0; slot < width; slot++) {
    const isDerivative = slot >= gradientStart;
    const pair = slot - hessianStart;
    const array = pair < 0 ? du : d2u;
    let at = 0;
    if (isDerivative) at = pair < 0 ? gradient[slot - gradientStart] : rows[pair] * d + columns[pair];
    const mirror = pair < 0 ? at : columns[pair] * d + rows[pair];
    const raised = jet[slot] + nudges[slot];
    if (isDerivative) array[at] = array[mirror] = raised;
    else if (all) all[values[slot]] = raised;
    try {
      out[slot] = problem.f(clock.t, x, slot === layout.valueSlot ? raised : u, du, d2u, all);
    } catch {
      out[slot] = NaN;
    }
    if (isDerivative) array[at] = array[mirror] = jet[slot];
    else if (all) all[values[slot]] = jet[slot];
  }
}

/** Calls f with each coordinate of `x` raised in turn by its step, while `du` and `d2u` stay. Where f fails the result is NaN. */
export function movedDriverLoop(
  problem: CalledProblem,
  clock: Clock,
  x: Float64Array,
  jet: Float64Array,
  steps: Float64Array,
  out: Float64Array,
  layout: Layout,
  du: Float64Array,
  d2u: Float64Array,
  all: Float64Array | undefined,
): void {
  for (let i = 0; i < x.length; i++) {
    const entry = x[i];
    x[i] = entry + steps[i];
    try {
      out[i] = problem.f(clock.t, x, jet[layout.valueSlot], du, d2u, all);
    } catch {
      out[i] = NaN;
    }
    x[i] = entry;
  }
}

export function coefficientCall(
  source: { into(t: number, x: Borrowed, out: Float64Array): void },
  clock: Clock,
  x: Float64Array,
  out: Float64Array,
): void {
  source.into(clock.t, x, out);
}

// These call a function that returns its value, and copy the usual forms of it: numbers in arrays. Anything else is
// handed back in a list, for the general reader. Each names its field, so that the engine can inline the call.

export function driftCall(
  owner: Returning<'mu'>,
  clock: Clock,
  x: Float64Array,
  out: Float64Array,
): [unknown] | null {
  const value = owner.mu(clock.t, x);
  if (typeof value === 'number' && value - value === 0) {
    for (let i = 0; i < out.length; i++) out[i] = value;
    return null;
  }
  if (!Array.isArray(value) || value.length !== out.length) return [value];
  for (let i = 0; i < out.length; i++) {
    const entry: unknown = value[i];
    if (typeof entry !== 'number' || entry - entry !== 0) return [value];
    out[i] = entry;
  }
  return null;
}

export function volatilityCall(
  owner: Returning<'sigma'>,
  clock: Clock,
  x: Float64Array,
  out: Float64Array,
  columns: number,
): [unknown] | null {
  const value = owner.sigma(clock.t, x);
  if (columns === 0 && typeof value === 'number' && value - value === 0) {
    for (let i = 0; i < out.length; i++) out[i] = value;
    return null;
  }
  if (!Array.isArray(value) || value.length !== x.length) return [value];
  for (let i = 0, k = 0; i < x.length; i++) {
    const row: unknown = value[i];
    if (columns === 0) {
      if (typeof row !== 'number' || row - row !== 0) return [value];
      out[i] = row;
    } else if (!Array.isArray(row) || row.length !== columns) return [value];
    else {
      for (let j = 0; j < columns; j++) {
        const entry: unknown = row[j];
        if (typeof entry !== 'number' || entry - entry !== 0) return [value];
        out[k++] = entry;
      }
    }
  }
  return null;
}

export type Returning<Field extends string> = Record<Field, (t: number, x: Borrowed) => unknown>;
