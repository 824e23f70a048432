import { messageOf } from '../../core/errors.js';
import type { BlockRequest, Pool, Reply } from '../local/host.js';

// A pool of Web Workers, each of which starts in `worker.ts` and serves blocks as `../workers/` does. `host.ts` stands in for
// the parts of Node.

interface Ticket {
  request: BlockRequest;
  resolve(reply: Reply): void;
}

const MISSING_SCRIPT =
  'Its script, web-worker.js, did not load. Vite and webpack emit it by themselves. With esbuild, bundle as ESM and add node_modules/nested-pde/dist/browser/web-worker.js as an entry beside your own. Serve the page over HTTP.';
const FORBIDDEN = "The page's content security policy forbids it. Allow worker-src 'self'.";
/** A refusal by the policy is reported in an event of its own, which can come this much later. */
const REPORT_MS = 50;

export function openWebWorkers(count: number): Pool {
  const waiting: Ticket[] = [];
  const busy = new Map<Worker, Ticket>();
  const workers: Worker[] = [];
  let crash: string | null = null;
  let forbidden = false;
  const onViolation = ({ effectiveDirective }: SecurityPolicyViolationEvent): void =>
    void (forbidden ||= effectiveDirective === 'worker-src');
  globalThis.addEventListener?.('securitypolicyviolation', onViolation);

  const fail = (cause?: string): void =>
    void setTimeout(() => {
      crash ??= `A Web Worker failed. ${forbidden ? FORBIDDEN : (cause ?? MISSING_SCRIPT)}`;
      for (const ticket of [...busy.values(), ...waiting]) ticket.resolve({ crash });
    }, REPORT_MS);
  const dispatch = (): void => {
    for (const worker of workers) {
      const ticket = busy.has(worker) ? undefined : waiting.shift();
      if (!ticket) continue;
      busy.set(worker, ticket);
      worker.postMessage(ticket.request);
    }
  };
  try {
    while (workers.length < count) {
      // Bundlers find a worker by exactly this expression.
      const worker = new Worker(new URL('./web-worker.js', import.meta.url), { type: 'module' });
      worker.onmessage = ({ data }: MessageEvent<Reply>): void => {
        busy.get(worker)?.resolve(data);
        busy.delete(worker);
        dispatch();
      };
      worker.onerror = ({ message }): void => fail(message);
      workers.push(worker);
    }
  } catch (error) {
    fail(`${messageOf(error)} ${MISSING_SCRIPT}`);
  }

  return {
    run: (request) =>
      new Promise((resolve) => {
        if (crash) return resolve({ crash });
        waiting.push({ request, resolve });
        dispatch();
      }),
    async close() {
      globalThis.removeEventListener?.('securitypolicyviolation', onViolation);
      for (const worker of workers) worker.terminate();
    },
  };
}
