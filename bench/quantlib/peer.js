// Runs peer.py on Debian's quantlib-python. Set PYTHON to use another interpreter.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const PEER = fileURLToPath(new URL('peer.py', import.meta.url));
const TRIAL_SAMPLES = 10000;

function run(name, samples, seed) {
  try {
    return JSON.parse(
      execFileSync(process.env.PYTHON ?? '/usr/bin/python3', ['-B', PEER, name, samples, seed].map(String), {
        encoding: 'utf8',
      }),
    );
  } catch (cause) {
    throw new Error('The QuantLib peer did not run. It needs: apt-get install quantlib-python', { cause });
  }
}

/** Its value and the half-width of its noise, on as many samples as a trial suggests will fill the time. */
export const runQuantLib = (name, seconds, seed) =>
  run(name, Math.round((TRIAL_SAMPLES * seconds) / run(name, TRIAL_SAMPLES, seed).seconds), seed);
