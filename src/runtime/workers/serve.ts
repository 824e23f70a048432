import { errorFromData, errorToData, type ErrorData } from '../../core/error-data.js';
import { checkProblem } from '../../core/input/problem.js';
import type { Isolate } from '../../core/model.js';
import { blockRunner, type Block, type BlockResult } from '../local/blocks.js';
import type { ModuleSource } from '../local/host.js';
import { loadProblem } from './load.js';

// The messages between a coordinator and a worker of any kind.

export interface Request {
  source: ModuleSource;
  /** Equal keys mean equal sources. */
  key: string;
  block: Block;
}

export type Reply = { result: BlockResult } | { error: ErrorData };

export function resultOf(reply: Reply): BlockResult {
  if ('error' in reply) throw errorFromData(reply.error);
  return reply.result;
}

/** A cluster's worker can serve several solves in turn, but should not keep the workspaces of all it has seen. */
const KEPT = 4;

export function blockServer(isolate: Isolate): (request: Request) => Promise<Reply> {
  const runners = new Map<string, (block: Block) => BlockResult>();
  return async ({ source, key, block }) => {
    try {
      const runner = runners.get(key) ?? blockRunner(checkProblem(await loadProblem(source), isolate));
      runners.delete(key);
      runners.set(key, runner);
      if (runners.size > KEPT) runners.delete(runners.keys().next().value!);
      return { result: runner(block) };
    } catch (error) {
      return { error: errorToData(error) };
    }
  };
}
