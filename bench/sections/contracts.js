// Contracts, beside pricers that a desk would write for each: least squares for the callable notes, and plain Monte Carlo for the autocallable.
import { CASES } from '../coverage-cases.js';
import { chosen, inFreshProcess, table } from '../tools.js';

const urlOf = (file) => new URL(file, import.meta.url).href;

export function contracts({ only }) {
  const row = table(
    'Beside a pricer written for the contract. That of least squares has a lower bound alone, and its half-width is noise',
    ['problem', 'its seconds', 'its error', 'its half-width', 'our seconds', 'our error', 'our half-width'],
  );
  const peers = {
    callable2: ['least-squares.js', 'callableNote', 2, 0.6],
    callable5: ['least-squares.js', 'callableNote', 5, 0.6],
    callable10: ['least-squares.js', 'callableNote', 10, 0.1],
    dailyAutocall: ['by-hand.js', 'byHand', 'dailyAutocall'],
  };
  for (const name of chosen(Object.keys(peers), only)) {
    const [file, ...call] = peers[name];
    const { truth, tolerance } = CASES[name];
    const theirs = inFreshProcess(urlOf(file), ...call, tolerance);
    const ours = inFreshProcess(urlOf('targets.js'), 'solveCase', name, { seed: 1 });
    row(name, theirs.seconds, theirs.value - truth(), theirs.halfWidth, ours.seconds, ours.error, ours.width);
  }
}
