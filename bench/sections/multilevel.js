// The default method: error in a fixed time against StOpt, and time to a tolerance.
import { solve } from 'nested-pde';
import { allenCahn, barenblatt, cir, defaultRisk, hjb, portfolio, toy } from 'nested-pde/problems';
import { ROWS } from '../rows.js';
import { runStOpt } from '../stopt/peer.js';
import { inFreshProcess, median, peakMB, rootMeanSquare, seedsUpTo, table, timed } from '../tools.js';

const SECONDS = 10;

/** The counts with which StOpt takes about `seconds` at its best rate. */
export function stOptTree(row, seconds) {
  const tree = (count) => ({ rate: row.best.rate, particles: [Math.ceil(count), ...row.best.inner] });
  for (let count = 100; ; count *= 4) {
    const trial = runStOpt(row, { ...tree(count), seed: 0 });
    if (trial.seconds > 0.5) return tree((count * seconds) / trial.seconds);
  }
}

export function spendTime(label, seed, multilevel) {
  const { problem, forMultilevel = problem } = ROWS[label];
  const { value } = solve(forMultilevel, { tolerance: 1e-15, maxSeconds: SECONDS, seed, multilevel });
  return { error: value - problem.reference, megabytes: peakMB() };
}

export function accuracy({ seeds }) {
  const headings = ['problem', 'StOpt', 'ours', 'ratio', 'ours, no control variate', 'ratio', 'peak MB'];
  const row = table(`RMSE in ${SECONDS} seconds, over ${seeds} seeds`, headings);
  const logRatios = [0, 0];
  for (const [label, entry] of Object.entries(ROWS)) {
    const tree = stOptTree(entry, SECONDS);
    const theirs = rootMeanSquare(
      seedsUpTo(seeds).map((seed) => runStOpt(entry, { ...tree, seed }).value - entry.problem.reference),
    );
    const runs = [{}, { controlVariate: 'none' }].map((pins) =>
      seedsUpTo(seeds).map((seed) => inFreshProcess(import.meta.url, 'spendTime', label, seed, pins)),
    );
    const ours = runs.map((list) => rootMeanSquare(list.map(({ error }) => error)));
    ours.forEach((error, k) => (logRatios[k] += Math.log(theirs / error) / Object.keys(ROWS).length));
    row(
      label,
      theirs,
      ours[0],
      theirs / ours[0],
      ours[1],
      theirs / ours[1],
      Math.max(...runs.flat().map(({ megabytes }) => megabytes)),
    );
  }
  row('geometric mean', '', '', Math.exp(logRatios[0]), '', Math.exp(logRatios[1]), '');
}

const ofGain = (problem) => [problem, { tolerance: 0.02 * (problem.reference + Math.exp(-1)) }];
const to = (problem, tolerance) => [problem, { tolerance }];

const TARGETS = {
  'toy(5, 0.1)': () => to(toy(5, 0.1), 1e-3),
  'toy(7, 0.1)': () => to(toy(7, 0.1), 1e-3),
  'toy(5, 0.4)': () => to(toy(5, 0.4), 1e-2),
  'cir(5)': () => to(cir(5), 1e-3),
  'cir(10)': () => to(cir(10), 1e-2),
  'cir(15)': () => to(cir(15), 1e-2),
  ...Object.fromEntries(
    [1, 3, 8, 10].map((n) => [`portfolio(${n}, 0.05)`, () => ofGain(portfolio(n, 0.05))]),
  ),
  hjb: () => to(hjb(), 1e-3),
  allenCahn: () => to(allenCahn(), 2e-5),
  defaultRisk: () => to(defaultRisk(), 0.02),
  barenblatt: () => to(barenblatt(), 0.1),
  'Allen–Cahn, d = 1': () => [allenCahn(1), { relativeTolerance: 0.01 }],
  'hjb, d = 1': () => [hjb(1, { T: 0.25 }), { relativeTolerance: 0.01 }],
};

export function reach(label, seed) {
  const [problem, goal] = TARGETS[label]();
  const { status, seconds, chosen } = timed(() => solve(problem, { ...goal, seed }));
  return { status, seconds, tolerance: chosen.tolerance, megabytes: peakMB() };
}

export function tolerances({ seeds }) {
  const row = table(`Time to a tolerance, from a cold start, over ${seeds} seeds`, [
    'problem',
    'tolerance',
    'converged',
    'median, s',
    'slowest, s',
    'peak MB',
  ]);
  for (const label of Object.keys(TARGETS)) {
    const runs = seedsUpTo(seeds).map((seed) => inFreshProcess(import.meta.url, 'reach', label, seed));
    const all = (field) => runs.map((run) => run[field]);
    const converged = all('status').filter((status) => status === 'converged').length;
    row(
      label,
      runs[0].tolerance,
      converged,
      median(all('seconds')),
      Math.max(...all('seconds')),
      Math.max(...all('megabytes')),
    );
  }
}
