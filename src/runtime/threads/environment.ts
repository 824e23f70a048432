import { totalmem } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import type { Machine } from '../../core/model/model.js';
import { isolate } from './isolate.js';

// What Node's main thread and its workers have in common.

export const machine: Machine = {
  isolate,
  heapBytes: getHeapStatistics().heap_size_limit,
  memoryBytes: Math.min(totalmem(), process.constrainedMemory?.() || Infinity),
};

/** The remedy for a failed `import()`, if Jest's sandbox is the cause. */
export const sandboxRemedy = (cause: string): string | undefined =>
  /experimental-vm-modules|dynamic import callback/i.test(cause)
    ? 'Jest needs a flag for import(): run it with NODE_OPTIONS=--experimental-vm-modules.'
    : undefined;

export function loadingRemedy(url: string, cause: string): string {
  const typed = /\.[cm]?tsx?$/.test(url) && !/Cannot find/.test(cause);
  return (
    sandboxRemedy(cause) ??
    (typed
      ? 'It is TypeScript, so run under tsx.'
      : 'Check the URL, and that the module can be imported on its own.')
  );
}
