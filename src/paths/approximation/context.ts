import type { Meter } from '../../core/calling/meter.js';
import type { Layout } from '../../core/model/layout.js';
import { followedFor, type Model, type Start } from '../../core/model/model.js';
import type { Memory } from '../../numerics/workspace.js';
import type { Approximation, Fit } from './approximation.js';
import type { Covariance } from './covariance.js';
import type { Shape } from './shape.js';
import type { Optima } from './optima.js';

/** What paths need of a kind of fit. */
export interface FitForm<Own extends Fit = Fit> {
  /** A fit as a function, with the derivatives of `layout` among those that it gives. */
  approximation(context: Context, fit: Own, layout: Layout, covariance: Covariance): Approximation;
  /** The fit of equation k of a system. */
  componentOf(fit: Own, k: number): Own;
  /** The work at one node of a path: ũ, the tangent of f, and the step. */
  nodeWork(shape: Shape, fit: Own): number;
  /** Set on the kind that first guesses are of: a fit with nothing learned, as this one but for the changes. */
  blankWith?(fit: Own, changes: Partial<Fit>): Own;
}

/** The problem, as paths and trainers see it. */
export interface Context {
  model: Model;
  /** On the equation of a system that is solved for: the context of each, its own among them. */
  equations?: Context[];
  starts: Start[];
  /** Set if the fit must hold on a region, for which `starts` only stand. */
  drawStart?: () => Start;
  horizon: number;
  /** What f reads. */
  layout: Layout;
  /** The times before T, in order, at which u may jump. */
  dates: number[];
  /** Set if paths must take Euler's steps on μ and σ, even for a ready-made process. */
  frozen?: boolean;
  /** A payoff of this or less is never worth stopping for. */
  worthless: number;
  /** Set if a payoff that may be taken at any time has a jump or a concave kink, a reflecting wall's included. */
  creased?: boolean;
  /** Whether f changes with u, in the mean. */
  reacts?: boolean;
  /** Set if weights fall so far over the horizon that paths are better ended by chance. */
  fades?: boolean;
  /** The longest step that the shape of a wall allows. */
  longestStep?: number;
  /** For each jump, a rate that its own seldom exceeds. */
  intensities?: number[];
  /** Set if the fit was made for a neighbouring problem: that one, its own fit, and the most that a payoff which has no jump differs from its. */
  original?: { context: Context; fit: Fit; payoffChange: number };
  /** Set on a control problem whose local optima have been searched for. */
  optima?: Optima | null;
  /** Where an approximation keeps its tables, if not in WebAssembly. */
  allocate?: (length: number) => Memory;
  meter: Meter;
  formOf(fit: Fit): FitForm;
}

/** Those of its system, or else itself. */
export const contextsOf = (context: Context): Context[] => context.equations ?? [context];

/** Its place among those. */
export const equationIndexOf = ({ model }: Context): number => model.equation?.index ?? 0;

export const mapContexts = (context: Context, change: (own: Context) => Context): Context => ({
  ...change(context),
  ...(context.equations && { equations: context.equations.map(change) }),
});

/** A context with no end, followed for this long. */
export const contextOver = (context: Context, horizon: number): Context =>
  context.model.endless
    ? mapContexts(context, (own) => ({ ...own, horizon, model: followedFor(own.model, horizon) }))
    : context;

/** The context as the paths of a fit meet it. */
export const contextFor = (context: Context, { pathHorizon }: Fit): Context =>
  pathHorizon === undefined ? context : contextOver(context, pathHorizon);

/** A path of a stationary fit is followed for about this many times as long as it matters. */
export const LIFETIMES = 8;
