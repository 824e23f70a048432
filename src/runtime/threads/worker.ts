import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { workerData } from 'piscina';
import type { Reply, BlockRequest } from '../local/host.js';
import { importModule } from '../workers/load.js';
import { blockServer } from '../workers/serve.js';
import { loadingRemedy, machine } from './environment.js';

interface Hooks {
  register(): void;
}

/** tsx hooks the main thread only, so a thread has to register the same tsx for itself. */
async function registerTsx(): Promise<void> {
  const flag = process.execArgv.find((entry) => /(^|[\\/=])tsx([\\/]|$)/.test(entry));
  if (!flag) return;
  const named = flag.replace(/^--[\w-]+=/, '');
  const from = /^tsx/.test(named) ? pathToFileURL(`${process.cwd()}/`) : named;
  const require = createRequire(from);
  (require('tsx/cjs/api') as Hooks).register();
  // The CommonJS build of the ESM hooks cannot find its own loader, so their ESM twin is imported.
  const esm = pathToFileURL(require.resolve('tsx/esm/api').replace(/\.cjs$/, '.mjs'));
  ((await import(esm.href)) as Hooks).register();
}

await registerTsx();
// A module that fails here fails again at its first block, where the error can be reported.
await Promise.allSettled((workerData as string[]).map((url) => importModule(url, { loadingRemedy })));
const serve = blockServer({ machine, loadingRemedy });

export default function (request: BlockRequest): Promise<Reply> {
  return serve(request);
}
