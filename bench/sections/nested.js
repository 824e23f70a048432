// The paper's scheme: speed against StOpt, threads, allocation, memory and dimension.
import { GCProfiler } from 'node:v8';
import { solve, solveAsync } from 'nested-pde';
import { allenCahn, barenblatt, defaultRisk, hjb, toy } from 'nested-pde/problems';
import { nestedOptions, ROWS } from '../rows.js';
import { runStOpt } from '../stopt/peer.js';
import { inFreshProcess, median, peakMB, seedsUpTo, table, timed } from '../tools.js';

const TREES = Object.keys(ROWS).filter((label) => ROWS[label].tree);

export function runTree(label, seed, afterOthers) {
  if (afterOthers) {
    const others = TREES.filter((other) => other !== label).map((other) => ROWS[other].problem);
    for (const problem of [...others, defaultRisk(10)])
      solve(problem, nestedOptions({ rate: 0.3, particles: [5000, 20, 5] }));
  }
  return timed(() => solve(ROWS[label].problem, nestedOptions(ROWS[label].tree, seed)));
}

export function measureMemory(label, rootParticles) {
  const { problem, tree } = ROWS[label] ?? {
    problem: { allenCahn, barenblatt }[label](10),
    tree: { rate: 0.5, particles: [0, 10, 5] },
  };
  const options = nestedOptions({ ...tree, particles: [rootParticles, ...tree.particles.slice(1)] });
  solve(problem, { ...options, maxSeconds: 0.3 });
  const profiler = new GCProfiler();
  const before = process.memoryUsage().heapUsed;
  profiler.start();
  const { evaluations } = solve(problem, options);
  const used = (moment) => moment.heapStatistics.usedHeapSize;
  const freed = profiler
    .stop()
    .statistics.reduce((total, { beforeGC, afterGC }) => total + used(beforeGC) - used(afterGC), 0);
  return {
    bytes: (freed + process.memoryUsage().heapUsed - before) / (evaluations.f + evaluations.g),
    megabytes: peakMB(),
  };
}

export function trees({ repeats }) {
  const row = table('The same tree, on one thread', [
    'problem',
    'StOpt, s',
    'ours, s',
    'ratio',
    'ratio as fifth problem',
    'StOpt s.e.',
    'our s.e.',
  ]);
  for (const label of TREES) {
    const runs = seedsUpTo(repeats).map((seed) => [
      runStOpt(ROWS[label], { ...ROWS[label].tree, seed }),
      ...[false, true].map((afterOthers) =>
        inFreshProcess(import.meta.url, 'runTree', label, seed, afterOthers),
      ),
    ]);
    const middle = (who, field) => median(runs.map((run) => run[who][field]));
    const [theirs, first, fifth] = [0, 1, 2].map((who) => middle(who, 'seconds'));
    row(
      label,
      theirs,
      first,
      theirs / first,
      theirs / fifth,
      middle(0, 'standardError'),
      middle(1, 'standardError'),
    );
  }
}

export async function threads({ repeats }) {
  const row = table('Threads', ['run', 'one worker, s', 'two workers, s', 'ratio']);
  const module = 'nested-pde/problems';
  const runs = [
    [
      'cir(10), nested',
      { export: 'cir', args: [10] },
      nestedOptions({ rate: 0.15, particles: [250000, 50, 25, 12] }),
    ],
    ['defaultRisk, multilevel', { export: 'defaultRisk' }, { tolerance: 0.007, seed: 1 }],
  ];
  for (const [label, source, options] of runs) {
    const on = (workers) =>
      timed(() => solveAsync({ module: import.meta.resolve(module), ...source }, { ...options, workers }));
    const pairs = [];
    while (pairs.length < repeats) pairs.push([(await on(1)).seconds, (await on(2)).seconds]);
    const [one, two] = [0, 1].map((k) => median(pairs.map((pair) => pair[k])));
    row(label, one, two, one / two);
  }
}

export function memory() {
  const row = table('Memory of the nested method', [
    'problem',
    'N₀',
    'bytes allocated per evaluation',
    'peak MB',
  ]);
  const runs = [
    ['toy(5, 0.1)', 1e5],
    ['toy(5, 0.1)', 1e6],
    ['cir(10)', 5e4],
    ['portfolio(10, 0.05)', 3e5],
    ['hjb', 1e5],
    ['barenblatt', 3e5],
  ];
  for (const [label, count] of runs) {
    const { bytes, megabytes } = inFreshProcess(import.meta.url, 'measureMemory', label, count);
    row(label, count, bytes, megabytes);
  }
}

export function dimension() {
  const row = table('Time against dimension', ['problem', 'd = 100, s', 'd = 1,000, s', 'ratio']);
  for (const [label, make] of Object.entries({ hjb, toy })) {
    const seconds = [100, 1000].map(
      (d) => timed(() => solve(make(d), nestedOptions({ rate: 0.1, particles: [20000, 100] }))).seconds,
    );
    row(label, ...seconds, seconds[1] / seconds[0]);
  }
}
