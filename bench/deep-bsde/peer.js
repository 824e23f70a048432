// Runs solver.py on Debian's python3-torch. Set PYTHON to use another interpreter.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const SOLVER = fileURLToPath(new URL('solver.py', import.meta.url));
const TUNED = fileURLToPath(new URL('../../.cache/deep-bsde', import.meta.url));

export const PEER_ROWS = [
  'regulator3',
  'regulator10',
  'wells1',
  'wells10',
  'hjb10x5',
  'hjb100x10',
  'allenCahnLong',
  'fisherFast',
  'burgers50',
  'burgersShock',
  'hjb100x50',
  'regulator100',
  'wells100',
  'ring100',
  'drone',
  'quadcopter',
  'tangle8',
];

const STEPS = [10, 30, 90];
const RATES = [0.003, 0.01, 0.03, 0.1];

/** The peer's value, or Infinity if it blew up. */
export function runDeepBsde(name, seconds, { steps, rate }, seed) {
  const parameters = ['-B', SOLVER, name, seconds, steps, rate, seed].map(String);
  try {
    const output = execFileSync(process.env.PYTHON ?? '/usr/bin/python3', parameters, {
      encoding: 'utf8',
      env: { ...process.env, OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1' },
    });
    return JSON.parse(output).value ?? Infinity;
  } catch (cause) {
    throw new Error(
      'The Deep BSDE peer did not run. It needs: apt-get install python3-torch libopenblas0-pthread',
      { cause },
    );
  }
}

/** The learning rate and then the steps that come closest to the truth, which no user of the peer could know. */
function search(name, seconds, truth) {
  const best = (trials) => trials.reduce((a, b) => (b.error < a.error ? b : a));
  const trial = (steps, rate) => ({
    steps,
    rate,
    error: Math.abs(runDeepBsde(name, seconds, { steps, rate }, 0) - truth),
  });
  const first = best(RATES.map((rate) => trial(STEPS[1], rate)));
  return best(STEPS.map((steps) => (steps === first.steps ? first : trial(steps, first.rate))));
}

/** The search takes longer than the comparison and does not depend on our code, so its result is kept. */
export function tuneDeepBsde(name, seconds, truth) {
  const file = `${TUNED}/${name}-${seconds}.json`;
  if (!existsSync(file)) {
    mkdirSync(TUNED, { recursive: true });
    writeFileSync(file, JSON.stringify(search(name, seconds, truth)));
  }
  return JSON.parse(readFileSync(file, 'utf8'));
}
