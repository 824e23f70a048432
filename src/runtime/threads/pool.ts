import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { messageOf, NestedPdeError } from '../../core/errors.js';
import type { Pool, Reply, BlockRequest } from '../local/host.js';
import { sandboxRemedy } from './environment.js';

// A pool of Node's worker threads, each of which starts in `worker.ts` and serves blocks as `../workers/` does.

export interface ThreadPool extends Pool {
  /** An abort ends the thread that has the block, and a new one takes its place. */
  run(request: BlockRequest, signal?: AbortSignal): Promise<Reply>;
}

/** A block's garbage dies at once, so the default of 48 would only add to each thread's memory. */
const YOUNG_GENERATION_MB = 12;

/** Threads inherit the flags of the process, but refuse the one that describes its standard input. */
function threadFlags(): string[] | undefined {
  const isInputType = (flag = ''): boolean => flag.startsWith('--input-type');
  const flags = process.execArgv;
  return flags.some(isInputType)
    ? flags.filter((flag, k) => /^--(import|require)/.test(flag) || /^--(import|require)$/.test(flags[k - 1]))
    : undefined;
}

function workerFile(): string {
  const url = URL.canParse(import.meta.url) && new URL('./node-worker.js', import.meta.url).href;
  if (url && existsSync(fileURLToPath(url))) return url;
  throw new NestedPdeError(
    'Threads load node-worker.js from beside the library, and it is not there. If you bundle for Node, leave nested-pde external.',
  );
}

/** Each thread imports `preloaded` as it starts, so that a later edit of those files does not reach it. */
export async function openThreads(threads: number, preloaded: string[] = []): Promise<ThreadPool> {
  const filename = workerFile();
  const { Piscina } = await import('piscina').catch((cause: unknown) => {
    const remedy = sandboxRemedy(messageOf(cause)) ?? 'Install nested-pde again.';
    throw new NestedPdeError(
      `piscina, which runs the threads, cannot be loaded: ${messageOf(cause)}. ${remedy}`,
      { cause },
    );
  });
  const pool = new Piscina<BlockRequest, Reply>({
    filename,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    minThreads: threads,
    maxThreads: threads,
    execArgv: threadFlags(),
    workerData: preloaded,
  });
  // A thread that dies rejects its task, which is where the error is wanted.
  pool.on('error', () => undefined);
  return {
    run: (request, signal) =>
      pool
        .run(request, { signal })
        .catch((error: unknown) => ({ crash: `A worker thread failed: ${messageOf(error)}` })),
    close: () => pool.destroy(),
  };
}
