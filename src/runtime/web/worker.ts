import { sharedLoops } from '../../core/calling/call-loops.js';
import { blockServer, type Request } from '../workers/serve.js';

const serve = blockServer(sharedLoops);

self.onmessage = async ({ data }: MessageEvent<Request>): Promise<void> =>
  self.postMessage(await serve(data));
