import { NestedPdeError } from '../../core/errors.js';
import type { Block, Executor } from '../local/blocks.js';
import type { ModuleSource } from '../local/host.js';
import { resultOf, type Reply, type Request } from '../workers/serve.js';

interface Ticket {
  block: Block;
  resolve(reply: Reply): void;
  reject(error: Error): void;
}

export function openWebWorkers(source: ModuleSource, count: number): Executor {
  const waiting: Ticket[] = [];
  const busy = new Map<Worker, Ticket>();
  let failure: Error | null = null;

  const dispatch = (): void => {
    for (const worker of workers) {
      const ticket = busy.has(worker) ? undefined : waiting.shift();
      if (!ticket) continue;
      busy.set(worker, ticket);
      worker.postMessage({ source, key: '', block: ticket.block } satisfies Request);
    }
  };
  const workers = Array.from({ length: count }, () => {
    // Bundlers find a worker by exactly this expression.
    const worker = new Worker(new URL('./web-worker.js', import.meta.url), { type: 'module' });
    worker.onmessage = ({ data }: MessageEvent<Reply>): void => {
      busy.get(worker)?.resolve(data);
      busy.delete(worker);
      dispatch();
    };
    worker.onerror = ({ message = 'its script did not load' }): void => {
      failure = new NestedPdeError(
        `A Web Worker failed: ${message}. Check that the page is served over HTTP and allows worker-src 'self'.`,
      );
      for (const ticket of [...busy.values(), ...waiting]) ticket.reject(failure);
    };
    return worker;
  });

  return {
    capacity: 8 * count,
    run: (block) =>
      new Promise<Reply>((resolve, reject) => {
        if (failure) return reject(failure);
        waiting.push({ block, resolve, reject });
        dispatch();
      }).then(resultOf),
    close: async () => workers.forEach((worker) => worker.terminate()),
  };
}
