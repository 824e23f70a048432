import { Matrix as Dense } from 'ml-matrix';
import { listOf, range, sum } from '../../core/arrays.js';
import { sharedLoops } from '../../core/calling/call-loops.js';
import type { DeadlineTimer } from '../../core/calling/meter.js';
import { UNSET } from '../../core/doubles.js';
import type { Borrowed, Dynamics, Matrix } from '../../core/api/problem.js';
import { record } from '../../core/input/checks.js';
import { coefficientOf } from '../../core/input/coefficient.js';
import type { Coefficient } from '../../core/model/functions.js';
import { floorsOf, nonNegative } from '../../core/model/space/domain.js';
import { constantDiffusion } from '../constant.js';
import { EulerDiffusion } from '../euler.js';
import { correlationOf } from '../stepping/correlation.js';
import type { Diffusion } from '../stepping/diffusion.js';
import { samplerOf, withSampler, type Sampler } from '../stepping/exact-dynamics.js';
import { edgesAt } from '../stepping/square-root-edges.js';
import { checkCorrelation, CrossCorrelation, SLACK } from './cross-correlation.js';
import { JoinedDiffusion, type Mover } from './joined-diffusion.js';
import { checkLength, checkParts, entryOf, partsAt, type Part, type ProcessPart } from './parts.js';

// Processes side by side. `parts.ts` reads them, `cross-correlation.ts` ties their noises, and `joined-diffusion.ts` steps each by its
// own sampler. This file gives the μ and σ of the whole.

/** The μ and σ of all parts together. */
class Joint {
  readonly parts: Part[];
  readonly cross: CrossCorrelation | null;
  private readonly clock = { t: UNSET };
  private readonly diagonal: number[] | null;
  private readonly rows: number[][];

  constructor(
    sources: readonly ProcessPart[],
    correlation: Dense | null,
    isUniform: boolean,
    t: number,
    x: Float64Array,
  ) {
    const parts = (this.parts = partsAt(sources, t, x));
    const motions = sum(parts.map((part) => part.motions));
    this.cross = correlation && motions > 0 ? new CrossCorrelation(parts, correlation, isUniform) : null;
    const isDiagonal = motions === 0 || (!this.cross && parts.every(({ sigma }) => sigma.columns === 0));
    this.diagonal = isDiagonal ? listOf(x.length, () => 0) : null;
    this.rows = isDiagonal ? [] : range(x.length).map(() => listOf(motions, () => 0));
  }

  private update(key: 'mu' | 'sigma', t: number, x: Borrowed): void {
    this.clock.t = t;
    for (const part of this.parts) {
      for (let i = 0; i < part.x.length; i++) part.x[i] = x[part.first + i];
      part[key].update(this.clock, part.x);
    }
  }

  drift(t: number, x: Borrowed, out: Float64Array): void {
    this.update('mu', t, x);
    for (const { mu, first } of this.parts)
      for (let i = 0; i < mu.values.length; i++) out[first + i] = mu.values[i];
  }

  volatility(t: number, x: Borrowed): number[] | number[][] {
    const { diagonal, rows, cross } = this;
    this.update('sigma', t, x);
    cross?.update();
    for (const part of this.parts) {
      const { first, firstMotion, motions } = part;
      for (let i = 0; i < part.x.length && motions > 0; i++) {
        if (diagonal) diagonal[first + i] = entryOf(part, i, i);
        else if (!cross)
          for (let j = 0; j < motions; j++) rows[first + i][firstMotion + j] = entryOf(part, i, j);
        else
          for (let k = 0, { values, columns } = cross.factor; k < firstMotion + motions; k++) {
            let total = 0;
            for (let j = 0; j < motions; j++)
              total += entryOf(part, i, j) * values[(firstMotion + j) * columns + k];
            rows[first + i][k] = total;
          }
      }
    }
    return diagonal ?? rows;
  }
}

const eulerOn = (problem: Dynamics, mu: Coefficient, sigma: Coefficient, timer: DeadlineTimer): Diffusion => {
  const d = mu.values.length;
  return new EulerDiffusion(
    { d, mu, sigma, problem, machine: { isolate: sharedLoops } },
    timer,
    edgesAt(floorsOf(problem, d)),
  );
};

const isConstant = ({ mu, sigma }: Part): boolean => mu.constant && sigma.constant;

/** Each part on its own steps. Null if a correlation reaches a noise that those do not draw as a normal, or whose direction may turn. */
function ownStepsOf({ parts, cross }: Joint, start: Parameters<Sampler>[0]): Diffusion | null {
  const moving = parts.filter(
    (part) => !isConstant(part) || part.motions > 0 || part.mu.values.some(Boolean),
  );
  const motions = sum(parts.map((part) => part.motions));
  const driving: number[][] = [];
  let mayTurn = false;
  const movers = moving.map((part): Mover => {
    const { source, mu, sigma, first, firstMotion, x } = part;
    const own = samplerOf(source)?.({ ...start, x });
    const diffusion =
      own ??
      (isConstant(part) ? constantDiffusion(mu.values, sigma) : eulerOn(source, mu, sigma, start.timer));
    const width = sigma.columns || x.length;
    const directions =
      diffusion.driving === 'all'
        ? Dense.eye(width).to2DArray()
        : diffusion.driving
          ? [diffusion.driving]
          : [];
    const offset = driving.length;
    mayTurn ||= !sigma.constant && !(own && diffusion.driving) && cross?.reaches(part) === true;
    for (const direction of directions)
      driving.push(listOf(motions, (j) => (part.motions > 0 && direction[j - firstMotion]) || 0));
    return { diffusion, first, size: x.length, offset, count: directions.length };
  });
  if (!cross) return new JoinedDiffusion(movers, null);
  if (mayTurn || driving.length === 0) return null;
  const [basis, between] = [new Dense(driving), Dense.sub(cross.matrix, Dense.eye(motions))];
  const driven = basis.mmul(between).mmul(basis.transpose());
  if (basis.transpose().mmul(driven).mmul(basis).sub(between).norm() > SLACK) return null;
  return new JoinedDiffusion(
    movers,
    correlationOf(driven.add(Dense.eye(driven.rows)).to2DArray())!(driven.rows),
  );
}

/**
 * Puts processes side by side, as one whose coordinates are those of each part in turn. A ready-made part keeps its own step, and a
 * part with no noise and no drift costs nothing.
 *
 * `correlation` is that of the noises of coordinates in different parts: one number for all such pairs, or a matrix with a row for each
 * coordinate. Within a part its entries are 0, or the part's own. If it reaches a square-root coordinate, or a part whose `sigma` is your own
 * function, all parts take Euler's steps.
 *
 * @throws {@link InputError} that names the part: at once for a bad shape, and from `solve` if the sizes do not add up to the length
 * of `x0`, or if no process has these correlations.
 * @example
 * ```ts
 * import { geometricBrownian, joinProcesses, ornsteinUhlenbeck, solve } from 'nested-pde';
 *
 * // A stock, and the short rate at which its call is discounted.
 * const market = joinProcesses(
 *   [
 *     { size: 1, ...geometricBrownian({ drift: 0.03, volatility: 0.2 }) },
 *     { size: 1, ...ornsteinUhlenbeck({ speed: 0.5, mean: 0.03, sigma: 0.01 }) },
 *   ],
 *   { correlation: 0.4 },
 * );
 * solve(
 *   {
 *     ...market,
 *     x0: [100, 0.03],
 *     T: 1,
 *     f: (t, x, u) => -x[1] * u,
 *     g: (x) => Math.max(x[0] - 100, 0),
 *   },
 *   { tolerance: 0.1 },
 * );
 * ```
 * @category Diffusions
 */
export function joinProcesses(
  parts: readonly ProcessPart[],
  options: { correlation?: number | Matrix } = {},
): Dynamics {
  checkParts(parts);
  record('options', options, ['correlation'], '');
  const sources = [...parts];
  const d = sum(sources.map(({ size }) => size));
  const given = options.correlation;
  const correlation = given === undefined || given === 0 ? null : checkCorrelation(given, d);
  const jointAt = (t: number, x: Borrowed): Joint =>
    new Joint(sources, correlation, typeof given === 'number', t, Float64Array.from(x));
  let joint: Joint | undefined;
  const ready = (t: number, x: Borrowed): Joint => {
    if (x.length !== d) checkLength(sources, x.length);
    return (joint ??= jointAt(t, x));
  };
  const plain = {
    mu: { into: (t: number, x: Borrowed, out: Float64Array): void => ready(t, x).drift(t, x, out) },
    sigma: (t: number, x: Borrowed): number[] | number[][] => ready(t, x).volatility(t, x),
  };
  const sampler: Sampler = (start) => {
    const own = jointAt(start.t, start.x);
    // A ready-made part's noise has the same direction wherever it has any.
    own.volatility(
      start.t,
      start.x.map((entry) => entry || 1),
    );
    const [mu, sigma] = (['mu', 'sigma'] as const).map((key) =>
      coefficientOf(dynamics, key, start.t, start.x),
    );
    return ownStepsOf(own, start) ?? eulerOn(dynamics, mu, sigma, start.timer);
  };
  const isLiteral = ({ mu, sigma }: ProcessPart): boolean =>
    [mu, sigma].every((half) => typeof half === 'number' || Array.isArray(half));
  const floors = sources.flatMap((part) => Array.from(floorsOf(part, part.size)));
  const dynamics = nonNegative(
    sources.some((part) => samplerOf(part)) || sources.every(isLiteral)
      ? withSampler(plain.mu, plain.sigma, sampler)
      : plain,
    (i) => floors[i] === 0,
  );
  return dynamics;
}
