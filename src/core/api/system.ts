import { Mark } from '../mark.js';
import type { Borrowed, Exercise, Problem, Uses, Wall } from './problem.js';

/** The driver of one equation of a system. `all[k]` is equation k's $u$ at $(t, x)$, and is read-only and reused like `du`. */
export interface CoupledDriver {
  (t: number, x: Borrowed, u: number, du: Borrowed, d2u: Borrowed, all: Borrowed): number;
  /** Which of its own derivatives this driver reads. */
  uses?: Uses;
}

/** A wall of one equation of a system. */
export interface CoupledWall extends Omit<Wall, 'value'> {
  /** Dirichlet's condition: $u$ on the wall. It may read the other equations' values there. */
  value?: number | ((t: number, x: Borrowed, all: Borrowed) => number);
}

/** One equation of a {@link system}. It has the fields of a {@link Problem}, less the place and the horizon, which all share. */
export interface Equation extends Pick<Problem, 'mu' | 'sigma' | 'g' | 'uses' | 'jumps' | 'events'> {
  /** Walls. One whose `value` reads `all` hands the path over to other equations, as a knock-in does. */
  boundary?: CoupledWall | readonly CoupledWall[];
  /** The driver, which may read the other equations' values. */
  f: CoupledDriver;
  /** A right to stop. A payoff that reads `all` is a right to switch. On a date it sees the values just after it. */
  exercise?: Pick<Exercise, 'dates'> & {
    /** What stopping pays. */
    payoff: (t: number, x: Borrowed, all: Borrowed) => number;
  };
}

const MEMBERSHIP = new Mark<Membership>('system');

/** The system that a problem belongs to, and its place there. */
export interface Membership {
  problems: Problem[];
  index: number;
}

export const membershipOf = (problem: Problem): Membership | undefined => MEMBERSHIP.of(problem);

export const asMember = (problem: Problem, membership: Membership): Problem =>
  MEMBERSHIP.attach({ ...problem }, membership);
