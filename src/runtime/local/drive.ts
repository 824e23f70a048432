import { Meter } from '../../core/calling/meter.js';
import { OutOfTime } from '../../core/signals.js';
import type { Solution } from '../../core/api/solution.js';
import type { Interruption } from '../../estimators/estimator.js';
import { blockRunner, type BlockResult, type Executor } from './blocks.js';
import type { Fingerprint } from './fingerprint.js';
import type { Session } from './session.js';

/** Runs a session on the calling thread, and yields after each block. */
export function* stepsHere(session: Session, signal?: AbortSignal): Generator<void, Solution[]> {
  try {
    const run = blockRunner(session.model, new Meter(session.deadline, signal));
    for (let block = session.run.peek(); block; block = session.run.peek()) {
      const interruption = session.interruption();
      if (interruption) return session.finish(interruption);
      try {
        session.accept(run(block));
      } catch (error) {
        if (error instanceof OutOfTime) return session.finish(session.interruption() ?? 'budget');
        throw error;
      }
      yield;
    }
    return session.finish();
  } finally {
    session.close();
  }
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Runs a session on the executor that `open` gives for its problem. */
export async function driveOn(
  open: (fingerprint: Fingerprint) => Promise<Executor>,
  session: Session,
  signal?: AbortSignal,
): Promise<Solution[]> {
  try {
    if (!session.fingerprint) return session.finish('budget');
    return await keepFull(await open(session.fingerprint), session, signal);
  } finally {
    session.close();
  }
}

/** Keeps an executor full, and merges results in the order of their blocks, however they arrive. */
async function keepFull(executor: Executor, session: Session, signal?: AbortSignal): Promise<Solution[]> {
  let underWay: Promise<BlockResult>[] = [];
  // One promise for each wait. Racing every block against one long-lived promise would keep all their results.
  let wake = (): void => undefined;
  const onStop = (): void => wake();
  let timer: ReturnType<typeof setTimeout> | undefined;
  const arm = (): void => {
    const left = session.deadline - performance.now();
    if (left <= 0) onStop();
    else timer = setTimeout(arm, Math.min(left + 1, LONGEST_TIMER_MS));
  };
  arm();
  signal?.addEventListener('abort', onStop);
  let interruption: Interruption | undefined;
  try {
    while (session.run.peek() && !(interruption = session.interruption())) {
      for (let block; underWay.length < executor.capacity && (block = session.run.peek(underWay.length));) {
        const result = executor.run(block);
        result.catch(() => undefined); // It is awaited in its turn, or dropped.
        underWay.push(result);
      }
      const result = await new Promise<BlockResult | void>((resolve, reject) => {
        wake = resolve;
        underWay.shift()!.then(resolve, reject);
      });
      if (result && session.accept(result)) underWay = [];
    }
    return session.finish(interruption);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', onStop);
    await executor.close();
  }
}
