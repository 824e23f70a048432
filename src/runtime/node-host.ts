import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { openCheckpoint } from './checkpoint/file.js';
import type { Host } from './local/host.js';
import { isolate } from './threads/isolate.js';
import { openThreads } from './threads/pool.js';
import { resultOf } from './workers/serve.js';

export const host: Host = {
  isolate,
  cores: availableParallelism,
  // A scheme has two letters or more, which tells it from a Windows drive.
  resolve: (module) =>
    /^[a-z][\w+.-]+:/i.test(String(module)) ? String(module) : pathToFileURL(String(module)).href,
  breathe: () => setImmediate(),
  openCheckpoint,
  async openPool(source, workers) {
    const pool = await openThreads(workers);
    return {
      capacity: 8 * workers,
      run: async (block) => resultOf(await pool.run({ source, key: '', block })),
      close: pool.close,
    };
  },
};
