import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { blockServer, type Reply, type Request } from '../serve.js';
import { isolate } from './isolate.js';

/** tsx hooks the main thread only, so a thread has to register the same tsx for itself. */
function registerTsx(): void {
  const flag = process.execArgv.find((entry) => /(^|[\\/=])tsx([\\/]|$)/.test(entry));
  if (!flag) return;
  const named = flag.replace(/^--[\w-]+=/, '');
  const from = /^tsx/.test(named) ? pathToFileURL(`${process.cwd()}/`) : named;
  const require = createRequire(from);
  for (const api of ['tsx/cjs/api', 'tsx/esm/api']) (require(api) as { register(): void }).register();
}

registerTsx();
const serve = blockServer(isolate);

export default function (request: Request): Promise<Reply> {
  return serve(request);
}
