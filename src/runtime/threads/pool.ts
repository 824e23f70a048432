import { messageOf } from '../../core/errors.js';
import type { Reply, Request } from '../workers/serve.js';

export interface ThreadPool {
  run(request: Request): Promise<Reply>;
  close(): Promise<void>;
}

/** Threads inherit the flags of the process, but refuse the one that describes its standard input. */
function threadFlags(): string[] | undefined {
  const isInputType = (flag = ''): boolean => flag.startsWith('--input-type');
  const flags = process.execArgv;
  return flags.some(isInputType)
    ? flags.filter((flag, k) => /^--(import|require)/.test(flag) || /^--(import|require)$/.test(flags[k - 1]))
    : undefined;
}

export async function openThreads(threads: number): Promise<ThreadPool> {
  const { Piscina } = await import('piscina');
  const pool = new Piscina<Request, Reply>({
    filename: new URL('./node-worker.js', import.meta.url).href,
    minThreads: threads,
    maxThreads: threads,
    execArgv: threadFlags(),
  });
  // A thread that dies rejects its task, which is where the error is wanted.
  pool.on('error', () => undefined);
  const failed = (error: unknown): Reply => ({
    error: { name: 'NestedPdeError', message: `A worker thread failed: ${messageOf(error)}` },
  });
  return { run: (request) => pool.run(request).catch(failed), close: () => pool.destroy() };
}
