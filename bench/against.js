// npm run bench:against -- <commit> [group or name… --seeds 2 --from 0]. The time to the tolerance, over that of another commit.
// Both sides solve today's cases, each from a cold start, and in turn, so that the machine's drift cancels.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { CASES, GROUPS, labelsOf } from './coverage-cases.js';
import { flags, halfWidth, hardware, inParallel, median, rootMeanSquare, seedsUpTo, table } from './tools.js';

const {
  seeds,
  from,
  words: [commit, ...words],
} = flags({ seeds: 2, from: 0 });

/** Builds the commit in a folder of its own, and gives it today's cases. */
function checkOut() {
  const hash = execFileSync('git', ['rev-parse', '--short', commit], { encoding: 'utf8' }).trim();
  const folder = resolve('.cache/commits', hash);
  if (!existsSync(`${folder}/dist`)) {
    mkdirSync(folder, { recursive: true });
    execFileSync('tar', ['-x', '-C', folder], {
      input: execFileSync('git', ['archive', hash], { maxBuffer: Infinity }),
    });
    if (!existsSync(`${folder}/node_modules`)) symlinkSync(resolve('node_modules'), `${folder}/node_modules`);
    execFileSync(process.execPath, ['scripts/build.js', '--no-types'], { cwd: folder });
  }
  for (const part of ['bench', 'test/support']) cpSync(part, `${folder}/${part}`, { recursive: true });
  return folder;
}

const geometricMean = (values) =>
  Math.exp(values.reduce((total, value) => total + Math.log(value), 0) / values.length);

const urls = [checkOut(), '.'].map(
  (folder) => pathToFileURL(resolve(folder, 'bench/coverage-cases.js')).href,
);
const labels = labelsOf(words);
const pending = inParallel(
  labels.flatMap((label) =>
    seedsUpTo(seeds).flatMap((seed) => urls.map((url) => [url, 'cover', label, [from + seed]])),
  ),
);

console.log(hardware());
const headings = [`${commit}, s`, 'ours, s', 'ratio', 'its converged', 'ours', 'its held', 'ours'];
const rowOf = (runs) => {
  const sides = [0, 1].map((side) => runs.filter((_, k) => k % 2 === side));
  const [theirs, ours] = sides.map((own) => geometricMean(own.map(({ runs: [run] }) => run.seconds)));
  const counts = [({ runs: [run] }) => run.status === 'converged', ({ held }) => held];
  return [
    theirs,
    ours,
    ours / theirs,
    ...counts.flatMap((test) => sides.map((own) => own.filter(test).length)),
  ];
};
const runsOf = {};
const problemRow = table(`Geometric means over ${seeds} seeds`, ['problem', ...headings]);
for (const label of labels) {
  runsOf[label] = await Promise.all(pending.splice(0, 2 * seeds));
  problemRow(label, ...rowOf(runsOf[label]));
}
const groupRow = table('By group', ['group', 'runs', ...headings]);
for (const [name, group] of Object.entries(GROUPS)) {
  const runs = labels.filter((label) => label in group).flatMap((label) => runsOf[label]);
  if (runs.length > 0) groupRow(name, runs.length / 2, ...rowOf(runs));
}

const cautionRow = table('Intervals', ['commit', 'median half-width / RMSE', 'worst error / tolerance']);
[commit, 'ours'].forEach((name, side) => {
  const own = (label) => runsOf[label].filter((_, k) => k % 2 === side).map(({ runs: [run] }) => run);
  // With a right to stop, an interval spans a lower and an upper bound, and so says nothing of caution.
  const widths = labels
    .filter((label) => !CASES[label].problem.exercise)
    .map((label) => median(own(label).map(halfWidth)) / rootMeanSquare(own(label).map(({ error }) => error)));
  const errors = labels.flatMap((label) =>
    own(label).map(({ status, error }) =>
      status === 'converged' ? Math.abs(error) / CASES[label].tolerance : 0,
    ),
  );
  cautionRow(name, median(widths), Math.max(...errors));
});
