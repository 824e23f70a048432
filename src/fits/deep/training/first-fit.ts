import { mean, meanAndSpread, range, rootMeanSquare, spaced } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import { finiteOnly, guarded } from '../../../core/calling/guarded-calls.js';
import type { Place } from '../../../core/model/functions.js';
import { Calendar } from '../../../paths/approximation/calendar.js';
import { contextsOf, type Context } from '../../../paths/approximation/context.js';
import { likelyRoutes, type Optima } from '../../../paths/approximation/optima.js';
import { Hamiltonian } from '../../../paths/trajectories/hamiltonian.js';
import { scalesOf, type Outline } from '../../setup/outline.js';
import type { DeepFit, Weights } from '../form.js';
import { routeQuadratics } from './route-quadratics.js';

/** The unit of a fit is at least this part of the size of u. */
const LEAST_SIZE = 0.3;

const noWeights = (levels: number[]): Weights => ({ width: 0, unit: 0, levels, packed: '' });

/** ũ is the mean of g, over where the problem's own process goes. */
export function blankFit(context: Context, outline: Outline): DeepFit {
  const { points, spread, proportional, magnitude } = outline;
  const { model, horizon, starts, meter } = context;
  const logarithmic = proportional && [...starts, ...points].every(({ x }) => x.every((entry) => entry > 0));
  const momentsOf = (read: (entry: number) => number): number[][] =>
    range(model.d).map((i) => meanAndSpread(points.map(({ x }) => read(x[i]))));
  const plain = momentsOf((entry) => entry);
  const centre = plain.map(([own]) => own);
  const scale = scalesOf(plain, outline);
  const payoffs = contextsOf(context).map((own) => {
    const g = guarded(terminalOf(own.model, meter));
    return meanAndSpread(finiteOnly(points.map(({ x }) => g(model.T, x))));
  });
  return {
    smooth: false,
    proportional,
    frame: {
      centre,
      scale,
      size: Math.max(rootMeanSquare(payoffs.map(([, own]) => own)), LEAST_SIZE * magnitude) || 1,
    },
    spread: proportional ? spread : scale,
    ...(model.endless && { pathHorizon: horizon }),
    coordinates: logarithmic
      ? { logarithmic, origin: momentsOf(Math.log).map(([own]) => own), unit: spread }
      : { logarithmic, origin: centre, unit: scale },
    spans: model.endless ? null : { T: model.T, horizon, period: new Calendar(context).longestPeriod },
    quadratics: null,
    weights: noWeights(payoffs.map(([own]) => own)),
  };
}

/** The Hamiltonian on which a search goes on. */
export function hamiltonianOf(context: Context, optima: Optima): Hamiltonian {
  const { sense, lengths, times, routes } = optima;
  const [{ cost, effort, states }] = routes;
  // A point of a route may be special, as a start at rest is, so these lie a little off it.
  const places = states.map((x, k): Place => ({
    t: times[k],
    x: Float64Array.from(x, (entry, i) => entry + 1e-3 * lengths[i] * Math.cos(i + k)),
  }));
  return new Hamiltonian(context, sense, lengths, Math.abs(cost) + effort || 1, spaced(places, 4));
}

/** ũ is the soft minimum of the quadratics around a control problem's best routes. `stiffness` is that of their closed loops. */
export function routedFit(
  blank: DeepFit,
  hamiltonian: Hamiltonian,
  optima: Optima,
): { fit: DeepFit; stiffness: number } | null {
  const found = routeQuadratics(hamiltonian, optima);
  if (!found) return null;
  const { lengths, routes } = optima;
  const states = likelyRoutes(optima).flatMap((route) => route.states);
  const moments = lengths.map((_, i) => meanAndSpread(states.map((x) => x[i])));
  const usual = mean(moments.map(([, own], i) => own / lengths[i]));
  const scale = moments.map(([, own], i) =>
    Math.max(own, lengths[i] * Math.min(1, Math.max(usual, LEAST_SIZE))),
  );
  const size =
    Math.max(routes[0].effort, LEAST_SIZE * Math.min(Math.abs(routes[0].cost), blank.frame.size)) ||
    blank.frame.size;
  const fit = {
    ...blank,
    frame: { centre: moments.map(([own]) => own), scale, size },
    spread: scale,
    coordinates: { logarithmic: false, origin: lengths.map(() => 0), unit: lengths },
    quadratics: found.quadratics,
    weights: noWeights([0]),
  };
  return { fit, stiffness: found.stiffness };
}
