import { badInput } from '../../core/errors.js';
import { optional, positive } from '../../core/input/checks.js';
import type { AsyncOptions } from '../../core/api/options.js';
import type { Point, ProblemModule } from '../../core/api/problem.js';
import type { Solution } from '../../core/api/solution.js';
import type { Executor } from '../local/blocks.js';
import { driveOn } from '../local/drive.js';
import type { Fingerprint } from '../local/fingerprint.js';
import { Session } from '../local/session.js';
import { callOf } from '../launch.js';
import { checkModule, isModule, loadProblem } from '../workers/load.js';
import { checkAddress, type QueueOptions } from './address.js';
import { Coordinator } from './coordinator.js';
import { LIBRARY_VERSION, moduleIdentity } from './protocol.js';

/** Options of {@link solveOnCluster}. */
export interface ClusterOptions extends Omit<AsyncOptions, 'workers'>, QueueOptions {
  /** How long to bear with no sign of a worker, or with a Redis that went away, before giving up. The default is 10. */
  waitSeconds?: number;
}

async function solveOnQueue(
  source: ProblemModule,
  points: readonly Point[] | undefined,
  options: ClusterOptions,
): Promise<Solution[]> {
  const call = callOf(points, options, ['redis', 'queue', 'waitSeconds']);
  const address = checkAddress(options);
  const waitSeconds = optional('waitSeconds', options.waitSeconds, positive) ?? 10;
  if (call.options.workers !== undefined) {
    throw badInput(
      'workers',
      call.options.workers,
      'On a cluster each worker sets its own --threads. Drop the option.',
    );
  }
  if (!isModule(source))
    throw badInput(
      'problem',
      source,
      'A cluster needs { module }, naming the file that its workers were started with.',
    );
  const module = checkModule(source, call.host);
  if (!survivesJson(module.args))
    throw badInput('args', source.args, 'On a cluster, give data that JSON can carry unchanged.');
  const problem = await loadProblem(module, call.host);
  const identity = {
    version: LIBRARY_VERSION,
    module: await moduleIdentity(module.url),
    export: module.export,
    args: module.args,
  };
  const open = (fingerprint: Fingerprint): Promise<Executor> =>
    Coordinator.open(address, { ...identity, fingerprint }, waitSeconds);
  return driveOn(open, new Session(problem, call, true), options.signal);
}

/** It goes by tags, not by prototypes, which differ between Jest's realms. */
function survivesJson(value: unknown, parents: unknown[] = []): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== 'object' || value === null)
    return value === null || ['string', 'boolean'].includes(typeof value);
  const plain = Array.isArray(value) || Object.prototype.toString.call(value) === '[object Object]';
  const items: unknown[] = Array.isArray(value) ? Array.from(value) : Object.values(value);
  return plain && !parents.includes(value) && items.every((item) => survivesJson(item, [...parents, value]));
}

/**
 * As `solveAsync`, with the blocks run by the workers of a BullMQ queue. The result has the same bits as a
 * local run, if all machines have one engine, system and kind of processor. Each worker must have been started with a copy of the same module.
 *
 * @throws `ClusterError` if Redis cannot be reached or refuses a command, no worker makes progress, or every worker refuses the problem.
 */
export async function solveOnCluster(source: ProblemModule, options: ClusterOptions = {}): Promise<Solution> {
  return (await solveOnQueue(source, undefined, options))[0];
}

/** As `solveMany`, run as {@link solveOnCluster} runs. */
export function solveManyOnCluster(
  source: ProblemModule,
  points: readonly Point[],
  options: ClusterOptions = {},
): Promise<Solution[]> {
  return solveOnQueue(source, points ?? [], options);
}
