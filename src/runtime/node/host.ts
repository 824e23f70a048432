import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import type { Host } from '../host.js';
import { resultOf } from '../serve.js';
import { openCheckpoint } from './checkpoint.js';
import { isolate } from './isolate.js';
import { openThreads } from './pool.js';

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
