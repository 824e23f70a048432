import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { solveAsync } from 'nested-pde';
import { scratchFolder } from './processes.js';

/** Aborts a run at its second report, and resumes it, until it ends. Also gives the state of learning at each stop. */
export async function solveInBursts(problem, options) {
  const checkpoint = join(scratchFolder(), 'run.json');
  const stops = [];
  let solution;
  do {
    const controller = new AbortController();
    let reports = 0;
    const onProgress = () => ++reports > 1 && controller.abort();
    solution = await solveAsync(problem, { ...options, checkpoint, signal: controller.signal, onProgress });
    stops.push(JSON.parse(readFileSync(checkpoint, 'utf8')).state.sums.learning);
  } while (solution.status === 'aborted');
  return { solution, stops };
}
