import { errorFromData, errorToData } from '../../core/error-data.js';
import { InputError, NestedPdeError } from '../../core/errors.js';
import { checkProblem } from '../../core/input/problem.js';
import { Recent } from '../../core/recent.js';
import { blockRunner, type Block, type Executor } from '../local/blocks.js';
import { differenceOf, fingerprintOf, type Fingerprint } from '../local/fingerprint.js';
import type { BlockRequest, Host, ModuleSource, Pool, Reply } from '../local/host.js';
import { loadProblem, type Loader } from './load.js';

// What a worker of any kind does: it loads the user's module by `load.ts`, and answers each block with its sums.

/** A cluster's worker can serve several solves in turn, but should not keep the workspaces of all it has seen. */
const KEPT = 4;
/** Enough queued blocks that no thread waits for the slowest. */
const BLOCKS_PER_THREAD = 8;

/** Runs blocks on a worker's thread, once its own copy of the problem has proved to be the caller's. */
export function blockServer(host: Loader & Pick<Host, 'machine'>): (request: BlockRequest) => Promise<Reply> {
  const runners = new Recent<(block: Block) => Reply>(KEPT);
  const admit = async ({ source, fingerprint, block }: BlockRequest): Promise<(block: Block) => Reply> => {
    const model = checkProblem(await loadProblem(source, host), host.machine);
    const differs = differenceOf(fingerprintOf(model, block.job.starts), fingerprint);
    const run = blockRunner(model);
    return (next) => (differs ? { differs } : { result: run(next) });
  };
  return async (request) => {
    try {
      const key = JSON.stringify([
        request.source.url,
        request.source.export,
        request.fingerprint,
        request.variant,
      ]);
      const runner = runners.get(key) ?? (await admit(request));
      runners.set(key, runner);
      return runner(request.block);
    } catch (error) {
      return { error: errorToData(error) };
    }
  };
}

/** Runs a module's blocks on a pool of threads. */
export function poolExecutor(
  pool: Pool,
  threads: number,
  source: ModuleSource,
  fingerprint: Fingerprint,
): Executor {
  return {
    capacity: BLOCKS_PER_THREAD * threads,
    close: () => pool.close(),
    async run(block) {
      const reply = await pool.run({ source, fingerprint, block });
      if ('result' in reply) return reply.result;
      if ('error' in reply) throw errorFromData(reply.error);
      if ('crash' in reply) throw new NestedPdeError(reply.crash);
      throw new InputError(
        'module',
        `module ${source.url} gives the workers another problem than it gave the caller: its ${reply.differs} differs. If a file has changed since this process imported it, restart the process. If the module reads process.argv, the clock or Math.random, pass those values as args.`,
      );
    },
  };
}
