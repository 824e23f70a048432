import { fileURLToPath } from 'node:url';
import type { Reply, Request } from '../serve.js';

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
  const { Tinypool } = await import('tinypool');
  const pool = new Tinypool({
    filename: fileURLToPath(new URL('./node-worker.js', import.meta.url)),
    minThreads: threads,
    maxThreads: threads,
    execArgv: threadFlags(),
  });
  // A thread that dies rejects its task, which is where the error is wanted.
  pool.on('error', () => undefined);
  return { run: (request) => pool.run(request) as Promise<Reply>, close: () => pool.destroy() };
}
