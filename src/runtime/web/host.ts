import { sharedLoops } from '../../core/calling/call-loops.js';
import { badInput } from '../../core/errors.js';
import type { Host } from '../local/host.js';
import { openWebWorkers } from './pool.js';

export const host: Host = {
  // Copying a loop takes eval, which a content security policy forbids. Each worker sees one problem anyway.
  isolate: sharedLoops,
  cores: () => navigator.hardwareConcurrency || 1,
  resolve: (module) => new URL(module, globalThis.location?.href).href,
  breathe: () => new Promise((resolve) => setTimeout(resolve)),
  openPool: async (source, workers) => openWebWorkers(source, workers),
  openCheckpoint(path) {
    throw badInput(
      'checkpoint',
      path,
      'A browser has no files to keep it in. Drop the option, or run in Node.',
    );
  },
};
