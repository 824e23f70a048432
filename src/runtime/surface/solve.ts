import { host } from '#host';
import type { Problem, ProblemModule } from '../../core/api/problem.js';
import type { Solution } from '../../core/api/solution.js';
import type { AsyncSurfaceOptions, Surface, SurfaceOptions } from '../../core/api/surface.js';
import { checkRegion } from '../../core/input/boundary/region.js';
import { record } from '../../core/input/checks.js';
import { checkProblem } from '../../core/input/problem.js';
import type { Settings } from '../../core/input/settings.js';
import type { Model } from '../../core/model/model.js';
import { startsFor } from '../../estimators/surface/places.js';
import type { StoredFit } from '../checkpoint/schema.js';
import { callOf, runHere, runLater, type Launch } from '../launch.js';
import { Session } from '../local/session.js';
import { surfaceOf } from './evaluate.js';
import { identityOf, readSurface, type StoredSurface } from './format.js';

// `solveSurface` and `loadSurface`. `evaluate.ts` is the object that they return, and `format.ts` its saved form.

const OPTIONS = ['region', 'tolerance', 'relativeTolerance', 'maxSeconds', 'seed', 'maxMemoryMB'];
const ASYNC_OPTIONS = ['workers', 'signal', 'onProgress'];
/** The starts that a saved surface keeps. */
const STORED_STARTS = 4;

/** A run for a function, from the starts that `startsOf` gives. `open` makes its session, and `store` its saved form. */
export function functionRun(
  options: AsyncSurfaceOptions,
  more: Pick<Settings, 'policy'>,
  startsOf: typeof startsFor,
): {
  open(problem: Problem, shared?: boolean): Session;
  store(solution: Solution, error: number): { model: Model; stored: StoredSurface };
} {
  record('options', options, [...OPTIONS, ...ASYNC_OPTIONS], '');
  const call = callOf(undefined, options, ['region']);
  let session: Session;
  let identity: Pick<StoredSurface, 'starts' | 'region' | 'fingerprint'>;
  return {
    open(problem, shared) {
      const model = checkProblem(problem, host.machine);
      const region = options.region === undefined ? null : checkRegion(model, options.region);
      const points = startsOf(model, region);
      const starts = points.slice(0, STORED_STARTS);
      identity = { starts, region, fingerprint: identityOf(model, { starts, region }) };
      const settings = {
        ...call.settings,
        ...more,
        multilevel: { controlVariate: 'learned' as const },
        surface: { region },
      };
      return (session = new Session(problem, { ...call, points, settings }, shared));
    },
    store({ status, warnings, seed }, error) {
      const { bursts } = session.run;
      const fit = session.run.fit as StoredFit | null;
      return { model: session.model, stored: { ...identity, bursts, fit, error, status, warnings, seed } };
    },
  };
}

function surfaceRun(options: AsyncSurfaceOptions): Launch<Surface> {
  const run = functionRun(options, {}, startsFor);
  return {
    open: run.open,
    finish([solution]) {
      const { model, stored } = run.store(solution, solution.standardError);
      return surfaceOf(model, stored);
    },
  };
}

/**
 * Finds $u$ as a function on a region, at all times from $t_0$ to $T$, with a measured bound on its error.
 *
 * @throws {@link InputError} before any sampling, for a bad field or option.
 * @example
 * ```ts
 * import { solveSurface } from 'nested-pde';
 * import { regulator } from 'nested-pde/problems';
 *
 * const surface = solveSurface(regulator(2), {
 *   region: { lower: -1, upper: 1 },
 *   tolerance: 0.01,
 * });
 * surface.gradient(0.5, [0.2, -0.4]);
 * ```
 * @category Solving
 */
export function solveSurface(problem: Problem, options: SurfaceOptions = {}): Surface {
  const { open, finish } = surfaceRun(options);
  return finish(runHere(() => open(problem), options, 'solveSurfaceAsync'));
}

/**
 * As {@link solveSurface}, run as {@link solveAsync} runs. An aborted run returns the best fit so far.
 *
 * @category Solving
 */
export async function solveSurfaceAsync(
  source: Problem | ProblemModule,
  options: AsyncSurfaceOptions = {},
): Promise<Surface> {
  const { open, finish } = surfaceRun(options);
  return finish(await runLater(source, open, options));
}

/**
 * Restores a surface from what `JSON.stringify(surface)` wrote: as text, as bytes or parsed. It needs the problem, since a surface
 * calls its `g` and its data.
 *
 * @throws {@link InputError} if `saved` is damaged, is not a surface, or belongs to another problem.
 * @category Solving
 */
export function loadSurface(problem: Problem, saved: unknown): Surface {
  const model = checkProblem(problem, host.machine);
  return surfaceOf(model, readSurface(model, saved));
}
