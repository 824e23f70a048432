// A run on every core that survives being stopped. Kill it or press Ctrl-C, and start it again: it resumes.
// Give it a tighter tolerance, as in `npx tsx long-run.ts 0.01`, and it goes on from where it ended.
import { solveAsync } from 'nested-pde';

const controller = new AbortController();
process.once('SIGINT', () => controller.abort());

const { value, interval, status, evaluations } = await solveAsync(
  { module: import.meta.resolve('nested-pde/problems'), export: 'defaultRisk' },
  {
    tolerance: Number(process.argv[2] ?? 0.03),
    maxSeconds: Infinity,
    checkpoint: 'default-risk.checkpoint.json',
    checkpointSeconds: 1,
    signal: controller.signal,
    onProgress: ({ fraction }) =>
      process.stdout.isTTY && process.stdout.write(`\r${Math.round(100 * fraction)}% `),
  },
);

console.log(
  `${value.toFixed(4)} ± ${(interval[1] - value).toFixed(4)} (${status}), from ${evaluations.g} calls of g in all`,
);
