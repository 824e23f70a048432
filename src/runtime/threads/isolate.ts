import { runInThisContext } from 'node:vm';
import type { Isolate } from '../../core/model/model.js';

const copies = new WeakMap<object, Map<unknown, unknown>>();
let made = 0;

/** Compiles a fresh copy of a loop from its own text. V8 shares type feedback between equal texts, hence the count. */
export const isolate: Isolate = <Loop>(loop: Loop, owner: object): Loop => {
  const own = copies.get(owner) ?? new Map<unknown, unknown>();
  copies.set(owner, own);
  if (!own.has(loop)) own.set(loop, runInThisContext(`'use strict';(${String(loop)}) // ${made++}`));
  return own.get(loop) as Loop;
};
