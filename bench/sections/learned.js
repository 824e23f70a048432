// The hard and wide sets: time to their targets, error in a fixed time against Deep BSDE, and two workers against one.
import { solve, solveAsync } from 'nested-pde';
import { CASES, GROUPS } from '../coverage-cases.js';
import { PEER_ROWS, runDeepBsde, tuneDeepBsde } from '../deep-bsde/peer.js';
import {
  chosen,
  halfWidth,
  inFreshProcess,
  median,
  peakMB,
  rootMeanSquare,
  seedsUpTo,
  table,
  timed,
} from '../tools.js';

const SECONDS = 10;
/** Deep BSDE's rows have the hard set's own time, but for those that are allowed more. */
const PEER_SECONDS = {
  hjb100x50: 30,
  regulator100: 30,
  wells100: 30,
  ring100: 30,
  drone: 30,
  quadcopter: 30,
  tangle8: 30,
};

export function solveHard(name, options) {
  const { problem, truth } = CASES[name];
  const solution = timed(() => solve(problem, options));
  const size = Math.abs(truth());
  return {
    status: solution.status,
    seconds: solution.seconds,
    error: (solution.value - truth()) / size,
    width: halfWidth(solution) / size,
    megabytes: peakMB(),
  };
}

function timeToTargets(title, group, { seeds, only }) {
  const headings = [
    'problem',
    'what it is',
    'target',
    'allowed, s',
    'converged',
    'median, s',
    'slowest, s',
    'RMSE',
    'peak MB',
  ];
  const row = table(`${title}, from a cold start, over ${seeds} seeds`, headings);
  for (const name of chosen(Object.keys(group), only)) {
    const { form, target, tolerance, seconds: maxSeconds } = CASES[name];
    const runs = seedsUpTo(seeds).map((seed) =>
      inFreshProcess(import.meta.url, 'solveHard', name, { tolerance, maxSeconds, seed }),
    );
    const all = (field) => runs.map((run) => run[field]);
    const converged = all('status').filter((status) => status === 'converged').length;
    row(
      name,
      form,
      target,
      maxSeconds,
      converged,
      median(all('seconds')),
      Math.max(...all('seconds')),
      rootMeanSquare(all('error')),
      Math.max(...all('megabytes')),
    );
  }
}

export const hard = (options) => timeToTargets('The hard set', GROUPS.hard, options);
export const wide = (options) => timeToTargets('Many dimensions', GROUPS.wide, options);

export function peer({ repeats, only }) {
  const row = table(`Relative RMSE in equal time, over ${repeats} seeds`, [
    'problem',
    'seconds',
    'its steps',
    'its rate',
    'Deep BSDE',
    'ours',
    'ratio',
    'our peak MB',
  ]);
  const ratios = chosen(PEER_ROWS, only).map((name) => {
    const truth = CASES[name].truth();
    const maxSeconds = PEER_SECONDS[name] ?? SECONDS;
    const tuned = tuneDeepBsde(name, maxSeconds, truth);
    const runs = seedsUpTo(repeats).map((seed) => ({
      theirs: runDeepBsde(name, maxSeconds, tuned, seed) / truth - 1,
      ...inFreshProcess(import.meta.url, 'solveHard', name, { tolerance: 1e-15, maxSeconds, seed }),
    }));
    const [theirs, ours] = ['theirs', 'error'].map((field) => rootMeanSquare(runs.map((run) => run[field])));
    row(
      name,
      maxSeconds,
      tuned.steps,
      tuned.rate,
      theirs,
      ours,
      theirs / ours,
      Math.max(...runs.map(({ megabytes }) => megabytes)),
    );
    return theirs / ours;
  });
  row(
    'geometric mean',
    '',
    '',
    '',
    '',
    '',
    Math.exp(ratios.reduce((total, ratio) => total + Math.log(ratio), 0) / ratios.length),
    '',
  );
}

/** Runs that take one worker about 10 seconds. */
const LONG_RUNS = {
  ring100: { export: 'ring', args: [100], relativeTolerance: 1e-3 },
  wells10: { export: 'doubleWells', args: [10, { depth: 0.25, penalty: 0.5 }], relativeTolerance: 2e-5 },
};

export async function solveOnWorkers(name, workers) {
  const { relativeTolerance, ...source } = LONG_RUNS[name];
  const module = import.meta.resolve('nested-pde/problems');
  const { seconds } = await timed(() =>
    solveAsync({ module, ...source }, { relativeTolerance, seed: 1, workers }),
  );
  return { seconds, megabytes: peakMB() };
}

export function workers({ repeats, only }) {
  const row = table(`A learned run on threads, medians of ${repeats}`, [
    'problem',
    'one worker, s',
    'two workers, s',
    'ratio',
    'peak MB with two',
  ]);
  for (const name of chosen(Object.keys(LONG_RUNS), only)) {
    const pairs = seedsUpTo(repeats).map(() =>
      [1, 2].map((workers) => inFreshProcess(import.meta.url, 'solveOnWorkers', name, workers)),
    );
    const [one, two] = [0, 1].map((k) => median(pairs.map((pair) => pair[k].seconds)));
    row(name, one, two, one / two, Math.max(...pairs.map((pair) => pair[1].megabytes)));
  }
}
