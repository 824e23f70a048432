import { host } from '#host';
import { badInput } from '../core/errors.js';
import type { ParameterValues } from '../core/input/family.js';
import { checkOptions } from '../core/input/settings.js';
import type { AsyncOptions } from '../core/api/options.js';
import type { Problem, ProblemModule } from '../core/api/problem.js';
import type { Solution } from '../core/api/solution.js';
import { driveOn, stepsHere } from './local/drive.js';
import type { Call, Session } from './local/session.js';
import { checkModule, isModule, loadProblem } from './workers/load.js';
import { poolExecutor } from './workers/serve.js';

/** How long an asynchronous call keeps the calling thread before it lets other work in. */
const SLICE_MS = 12;

/** The two ends of a run: `open` makes its session, and `finish` its result. */
export interface Launch<Result> {
  open(problem: Problem, shared?: boolean): Session;
  finish(solutions: Solution[]): Result;
}

export function callOf(points: Call['points'], options: AsyncOptions, extra?: readonly string[]): Call {
  return { host, points, options, started: performance.now(), ...checkOptions(options, extra) };
}

/** Runs the session that `open` gives on the calling thread. `instead` names the call that takes asynchronous options. */
export function runHere(open: () => Session, options: AsyncOptions, instead: string): Solution[] {
  for (const field of ['workers', 'signal', 'onProgress'] as const) {
    if (options[field] !== undefined)
      throw badInput(field, options[field], `It needs the asynchronous call: use ${instead}.`);
  }
  const steps = stepsHere(open());
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Runs a module's session on threads, and a problem's in slices on the calling thread. */
export async function runLater(
  source: Problem | ProblemModule,
  open: (problem: Problem, shared: boolean) => Session,
  options: AsyncOptions,
  parameters?: ParameterValues,
): Promise<Solution[]> {
  if (isModule(source)) {
    const module = { ...checkModule(source, host), parameters };
    const threads = options.workers ?? host.cores();
    return driveOn(
      async (fingerprint) => poolExecutor(await host.openPool(threads), threads, module, fingerprint),
      open(await loadProblem(module, host), true),
      options.signal,
    );
  }
  if ((options.workers ?? 1) > 1) {
    const remedy = `Functions cannot travel to a worker. Export the problem from a module, and pass { module: ${host.moduleExample} }.`;
    throw badInput('workers', options.workers, remedy);
  }
  const steps = stepsHere(open(source, false), options.signal);
  for (;;) {
    await host.breathe();
    for (const pause = performance.now() + SLICE_MS; performance.now() < pause;) {
      const step = steps.next();
      if (step.done) return step.value;
    }
  }
}
