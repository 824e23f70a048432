// Large jobs under a cap on the heap: how they end, how late, and in how much memory.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { table } from '../tools.js';

const LARGE = fileURLToPath(new URL('../../test/fixtures/large.js', import.meta.url));

const RUNS = [
  ['d = 10,000', 256],
  ['d = 100,000', 1024],
  ['d = 10,000, aborted after 0.2 s', 256],
  ['10,000 points', 256],
  ['100,000 points', 256],
  ['100,000 points', 2048],
  ['a Hessian at d = 1,000', 256],
  ['a Hessian at d = 5,000', 1024],
  ['a Hessian at d = 5,000', 4096],
];

export function size() {
  const row = table('Large jobs, with maxSeconds 3 and a tolerance out of reach', [
    'job',
    'heap, MB',
    'ends as',
    'seconds',
    'half-width',
    'peak MB',
  ]);
  for (const [name, heap] of RUNS) {
    const output = execFileSync(
      process.execPath,
      [`--max-old-space-size=${heap}`, LARGE, name, '3', '1e-9'],
      { encoding: 'utf8' },
    );
    const { status, seconds, halfWidth = '', megabytes } = JSON.parse(output);
    row(name, heap, status, seconds, halfWidth > 1e300 ? 'none' : halfWidth, megabytes);
  }
}
