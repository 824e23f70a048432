// Each group of problems against its target half-widths, with QuantLib beside those that it can state.
import { solve } from 'nested-pde';
import { CASES, GROUPS, ORDINARY } from '../coverage-cases.js';
import { runQuantLib } from '../quantlib/peer.js';
import {
  chosen,
  halfWidth,
  inFreshProcess,
  median,
  rootMeanSquare,
  seedsUpTo,
  table,
  timed,
} from '../tools.js';

export function solveCase(name, options) {
  const { problem, truth, tolerance, seconds: maxSeconds = 10 } = CASES[name];
  const solution = timed(() => solve(problem, { tolerance, maxSeconds, ...options }));
  return {
    status: solution.status,
    seconds: solution.seconds,
    error: solution.value - truth(),
    width: halfWidth(solution),
  };
}

function targets(title, names, seeds) {
  const row = table(`${title}, from a cold start, over ${seeds} seeds`, [
    'problem',
    'what it is',
    'true value',
    'target',
    'allowed, s',
    'converged',
    'median, s',
    'median half-width',
    'RMSE',
  ]);
  for (const name of names) {
    const { form, truth, tolerance, seconds = 10 } = CASES[name];
    const runs = seedsUpTo(seeds).map((seed) => inFreshProcess(import.meta.url, 'solveCase', name, { seed }));
    const all = (field) => runs.map((run) => run[field]);
    const converged = all('status').filter((status) => status === 'converged').length;
    row(
      name,
      form,
      truth().toPrecision(6),
      tolerance,
      seconds,
      converged,
      median(all('seconds')),
      median(all('width')),
      rootMeanSquare(all('error')),
    );
  }
}

function besideQuantLib(names, maxSeconds) {
  const row = table("In equal time. QuantLib's half-width is its noise alone", [
    'problem',
    'its seconds',
    'its error',
    'its half-width',
    'our seconds',
    'our error',
    'our half-width',
  ]);
  for (const name of names) {
    const theirs = runQuantLib(name, maxSeconds, 1);
    const ours = inFreshProcess(import.meta.url, 'solveCase', name, {
      tolerance: 1e-15,
      maxSeconds,
      seed: 1,
    });
    row(
      name,
      theirs.seconds,
      theirs.value - CASES[name].truth(),
      theirs.halfWidth,
      ours.seconds,
      ours.error,
      ours.width,
    );
  }
}

export function diffusions({ seeds, only }) {
  targets('Diffusions', chosen(Object.keys(GROUPS.diffusions), only), seeds);
  besideQuantLib(chosen(['hestonLong'], only), 10);
}

export function constrained({ seeds, only }) {
  targets('Walls and early exercise', chosen(Object.keys(GROUPS.constrained), only), seeds);
  besideQuantLib(chosen(['bermudan2', 'bermudan5'], only), 10);
}

export function rough({ seeds, only }) {
  targets('Rough data and rare paths', chosen(Object.keys(GROUPS.rough), only), seeds);
  besideQuantLib(chosen(['upAndOut'], only), 10);
}

export function jumps({ seeds, only }) {
  targets('Jumps and dated events', chosen(Object.keys(GROUPS.jumps), only), seeds);
  const row = table('Beside plain Monte Carlo written for the problem, to the same half-width', [
    'problem',
    'its seconds',
    'its error',
    'our seconds',
    'our error',
    'ratio',
  ]);
  for (const name of chosen(['merton', 'note'], only)) {
    const pairs = seedsUpTo(seeds).map((seed) => [
      inFreshProcess(new URL('by-hand.js', import.meta.url).href, 'byHand', name, CASES[name].tolerance),
      inFreshProcess(import.meta.url, 'solveCase', name, { seed }),
    ]);
    const [theirs, ours] = [0, 1].map((side) => median(pairs.map((pair) => pair[side].seconds)));
    const [[own, solved]] = pairs;
    row(name, theirs, own.value - CASES[name].truth(), ours, solved.error, ours / theirs);
  }
}

export const endless = ({ seeds, only }) =>
  targets('No end, and more walls', chosen(Object.keys(GROUPS.endless), only), seeds);

export const systems = ({ seeds, only }) =>
  targets('Systems', chosen(Object.keys(GROUPS.systems), only), seeds);

export function ordinary({ seeds, only }) {
  for (const [name, cases] of Object.entries(ORDINARY))
    targets(`Ordinary problems: ${name}`, chosen(Object.keys(cases), only), seeds);
}
