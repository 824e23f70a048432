import { sharedLoops } from '../../core/calling/call-loops.js';
import type { Machine } from '../../core/model/model.js';

// What a page and its Web Workers have in common.

/** A page cannot ask for its limits. These are those of a desktop browser. */
const TAB_BYTES = 2 ** 32;

// Copying a loop takes eval, which a content security policy forbids. Each worker sees one problem anyway.
export const webMachine: Machine = { isolate: sharedLoops, heapBytes: TAB_BYTES, memoryBytes: 4 * TAB_BYTES };

export const webLoadingRemedy = (): string =>
  "A bundler copies a file that new URL() names without bundling its imports. Make the problem an entry of its own, with its exports kept, and give the path that it is served at, such as '/problem.js'.";
