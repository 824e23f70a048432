import { sharedLoops } from '../../core/call-loops.js';
import { blockServer, type Request } from '../serve.js';

const serve = blockServer(sharedLoops);

self.onmessage = async ({ data }: MessageEvent<Request>): Promise<void> =>
  self.postMessage(await serve(data));
