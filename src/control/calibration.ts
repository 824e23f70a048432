import { listOf, quantile, range } from '../core/arrays.js';
import { terminalOf } from '../core/calling/evaluator.js';
import { attempt } from '../core/calling/guarded-calls.js';
import { confined } from '../core/calling/confined.js';
import { Meter } from '../core/calling/meter.js';
import type { Place } from '../core/model/functions.js';
import { Layout, readsOf } from '../core/model/layout.js';
import type { Model } from '../core/model/model.js';
import { pulledIn } from '../core/model/space/enclosure.js';
import { Random } from '../core/sampling/random.js';
import { Stencil } from '../core/sampling/stencil.js';
import type { Controller } from './controller.js';
import { blocksOf, effectReadsOf, type Probe } from './structure.js';

// A first look at a control problem, around its start: the structure of its pre-Hamiltonian, and the usual size of its controls.

/** The places that are tried. A coordinate is moved by this part of itself, or by this much if it is 0. */
const PLACES = { count: 10, move: 0.5 };
/** g is differenced over this part of a coordinate. */
const STEP = 1e-3;
/** Trial derivatives have these sizes, so that neither the drift nor the cost hides the other. */
const SIZES = [1, 1e-2, 1e2];

function placesAround(model: Model, random: Random): Place[] {
  const { t0, T, x0 } = model;
  const normals = x0.slice();
  return range(PLACES.count).map((n) => {
    const t = t0 + ((T - t0) * n) / PLACES.count;
    random.normals(normals, normals.length);
    const move = n === 0 ? 0 : PLACES.move;
    const x = x0.map((entry, i) => (entry === 0 ? move * normals[i] : entry * Math.exp(move * normals[i])));
    return { t, x: pulledIn(model, { t }, x) };
  });
}

/** With `curvature` times the identity added to D²u. */
function drawnProbe(
  place: Place,
  size: number,
  curvature: number,
  readsHessian: boolean,
  random: Random,
): Probe {
  const { length: d } = place.x;
  const [du, entries] = [d, readsHessian ? d * d : 0].map((length) => new Float64Array(length));
  for (const vector of [du, entries]) random.normals(vector, vector.length);
  const d2u = entries.map(
    (entry, k) => entry + entries[(k % d) * d + Math.floor(k / d)] + (k % (d + 1) ? 0 : curvature),
  );
  return { ...place, du: du.map((entry) => size * entry), d2u: d2u.map((entry) => size * entry) };
}

function probesOfData(model: Model, places: Place[], readsHessian: boolean): Probe[] {
  const layout = new Layout(model.d, readsOf(true, readsHessian));
  const [stencil, g] = [new Stencil(layout), terminalOf(confined(model), new Meter())];
  return places.flatMap((place) =>
    attempt(() => {
      const jet = new Float64Array(layout.width);
      stencil.addDifferences(
        g,
        { t: model.T },
        place.x,
        place.x.map((entry) => STEP * (Math.abs(entry) || 1)),
        jet,
      );
      const du = jet.slice(layout.gradientStart, layout.hessianStart);
      return [{ ...place, du, d2u: Float64Array.from(readsHessian ? layout.hessianRows(jet).flat() : []) }];
    }, []),
  );
}

/** Prepares the optimiser, and returns the usual best control on the derivatives of g. Throws if the controls never have an optimum. */
export function calibrate(controller: Controller, model: Model): Float64Array {
  const { objective, optimiser } = controller;
  const random = new Random().seed(13);
  const places = placesAround(model, random);
  const readsHessian = objective.noise !== null;
  const drawn = (curvature: number): Probe[] =>
    places.map((place, n) => drawnProbe(place, SIZES[n % SIZES.length], curvature, readsHessian, random));
  const optimaOn = (probes: Probe[]): Float64Array[] =>
    probes.flatMap(({ t, x, du, d2u }) =>
      attempt(() => {
        const control = controller.controlAt(t, x, du, d2u).slice();
        return optimiser.isCapped || !Number.isFinite(objective.running) ? [] : [control];
      }, []),
    );
  // A fault at the start itself is the user's to know of.
  objective.moveTo(model.t0, model.x0);
  objective.load();
  optimiser.enclose();
  if (!objective.controls.moves)
    objective.effectReads.set(effectReadsOf(objective, optimiser.box, drawn(0), random));
  if (objective.controls.choices) return objective.controls.choices[0];

  const moves = drawn(0).map(({ t, x, du, d2u }) => () => {
    objective.moveTo(t, x);
    Object.assign(objective, { du, d2u });
    optimiser.enclose();
  });
  const blocks = blocksOf(objective, optimiser.box, moves, random);
  optimiser.divideInto(blocks);
  attempt(() => optimiser.tryClosedForms(blocks, moves), undefined);

  const favourable = drawn(objective.sense * 4 * model.d);
  const tilted = [1, -1].flatMap((sign) =>
    favourable.map((probe) => ({ ...probe, du: probe.du.map((entry) => sign * Math.abs(entry)) })),
  );
  if (optimaOn([...favourable, ...tilted]).length === 0 && optimiser.isCapped) throw controller.unbounded;

  const optima = optimaOn(probesOfData(model, places, readsHessian));
  const medianOf = (entries: number[]): number => quantile(entries, 0.5) ?? 0;
  const usualOf = (read: (entry: number) => number): number[] =>
    listOf(objective.a.length, (i) => medianOf(optima.map((control) => read(control[i]))));
  // Powers of 2 keep the last bits of g, which differ between engines, out of the searches.
  optimiser.box.scale.set(usualOf(Math.abs).map((size) => 2 ** Math.round(Math.log2(Math.max(size, 1)))));
  return Float64Array.from(usualOf((entry) => Number(entry.toPrecision(2))));
}
