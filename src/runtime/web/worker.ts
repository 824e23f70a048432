import type { BlockRequest } from '../local/host.js';
import { blockServer } from '../workers/serve.js';
import { webLoadingRemedy, webMachine } from './environment.js';

const serve = blockServer({ machine: webMachine, loadingRemedy: webLoadingRemedy });

self.onmessage = async ({ data }: MessageEvent<BlockRequest>): Promise<void> =>
  self.postMessage(await serve(data));
