import type { Meter } from '../../core/calling/meter.js';
import type { Layout } from '../../core/model/layout.js';
import { followedFor, type Model, type Start } from '../../core/model/model.js';
import type { Memory } from '../kernels/workspace.js';
import type { FitOutline } from './approximation.js';

/** The problem, as the learner sees it. */
export interface Subject {
  model: Model;
  /** On the equation of a system that is solved for: the subject of each, its own among them. */
  equations?: Subject[];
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
  /** For each jump, a rate that its own seldom exceeds. */
  intensities?: number[];
  /** Set if the fit was made for a neighbouring problem: that one, and the most that a payoff which has no jump differs from its. */
  original?: { subject: Subject; payoffChange: number };
  /** Where an approximation keeps its tables, if not in WebAssembly. */
  allocate?: (length: number) => Memory;
  meter: Meter;
}

/** Those of its system, or else itself. */
export const subjectsOf = (subject: Subject): Subject[] => subject.equations ?? [subject];

/** Its place among those. */
export const equationIndexOf = ({ model }: Subject): number => model.equation?.index ?? 0;

export const mapSubjects = (subject: Subject, change: (own: Subject) => Subject): Subject => ({
  ...change(subject),
  ...(subject.equations && { equations: subject.equations.map(change) }),
});

/** A subject with no end, followed for this long. */
export const subjectOver = (subject: Subject, horizon: number): Subject =>
  subject.model.endless
    ? mapSubjects(subject, (own) => ({ ...own, horizon, model: followedFor(own.model, horizon) }))
    : subject;

/** The subject as the paths of a fit meet it. */
export const subjectFor = (subject: Subject, { pathHorizon }: FitOutline): Subject =>
  pathHorizon === undefined ? subject : subjectOver(subject, pathHorizon);

/** A path of a stationary fit is followed for about this many times as long as it matters. */
export const LIFETIMES = 8;
