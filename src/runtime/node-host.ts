import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { openCheckpoint } from './checkpoint/file.js';
import type { Host } from './local/host.js';
import { loadingRemedy, machine } from './threads/environment.js';
import { openThreads } from './threads/pool.js';

export const host: Host = {
  machine,
  moduleExample: "new URL('./problem.js', import.meta.url)",
  loadingRemedy,
  cores: availableParallelism,
  // A scheme has two letters or more, which tells it from a Windows drive.
  resolve: (module) =>
    /^[a-z][\w+.-]+:/i.test(String(module)) ? String(module) : pathToFileURL(String(module)).href,
  breathe: () => setImmediate(),
  openCheckpoint,
  openPool: openThreads,
};
