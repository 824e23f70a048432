import { badInput } from '../../core/errors.js';
import type { Host } from '../local/host.js';
import { webLoadingRemedy, webMachine } from './environment.js';
import { openWebWorkers } from './pool.js';

export const host: Host = {
  machine: webMachine,
  moduleExample: "'/problem.js'",
  loadingRemedy: webLoadingRemedy,
  cores: () => navigator.hardwareConcurrency || 1,
  resolve: (module) => new URL(module, globalThis.location?.href).href,
  breathe: () => new Promise((resolve) => setTimeout(resolve)),
  openPool: async (workers) => openWebWorkers(workers),
  openCheckpoint(path) {
    throw badInput(
      'checkpoint',
      path,
      'A browser has no files to keep it in. Drop the option, or run in Node.',
    );
  },
};
