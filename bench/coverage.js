// npm run bench:coverage [-- name or group… --seeds 40 --from 0]. How often does the interval hold the truth?
import { availableParallelism } from 'node:os';
import { CASES, GROUPS } from './coverage-cases.js';
import {
  flags,
  format,
  halfWidth,
  hardware,
  inFreshProcessAsync,
  median,
  seedsUpTo,
  table,
} from './tools.js';

const { seeds, from, words } = flags({ seeds: 40, from: 0 });
const labels = Object.keys(CASES).filter(
  (label) =>
    words.length === 0 ||
    words.some((word) => GROUPS[word]?.[label] ?? (!GROUPS[word] && label.includes(word))),
);
const cases = new URL('coverage-cases.js', import.meta.url).href;

console.log(hardware());
const headings = [
  'problem',
  'form',
  'tolerance',
  'median, s',
  'converged',
  'held',
  'worst error / tolerance',
  'half-width / RMSE',
];
const row = table(`Coverage over ${seeds} seeds`, headings);

// Each core takes the next problem when it is free, and the rows are printed in order.
const finishers = [];
const pending = labels.map(() => new Promise((resolve) => finishers.push(resolve)));
const waiting = [...labels.entries()];
async function work() {
  for (let next; (next = waiting.shift());) {
    const [k, label] = next;
    finishers[k](
      await inFreshProcessAsync(
        cases,
        'cover',
        label,
        seedsUpTo(seeds).map((seed) => from + seed),
      ),
    );
  }
}
Array.from({ length: availableParallelism() }, work);
const results = [];
for (const [k, label] of labels.entries()) {
  const { runs, held, rmse } = await pending[k];
  const { form, tolerance } = CASES[label];
  const converged = runs.filter(({ status }) => status === 'converged');
  const worst = Math.max(0, ...converged.map(({ error }) => Math.abs(error) / tolerance));
  const width = median(runs.map(halfWidth)) / rmse;
  row(
    label,
    form,
    tolerance,
    median(runs.map(({ seconds }) => seconds)),
    converged.length,
    held,
    worst,
    width,
  );
  results.push({ share: held / seeds, worst, width });
}

const all = (field) => results.map((result) => result[field]);
const overall = all('share').reduce((a, b) => a + b) / results.length;
const [least, worst, width] = [Math.min(...all('share')), Math.max(...all('worst')), median(all('width'))];
console.log(
  `\nHeld in ${format(100 * overall)}% of all runs, and in at least ${format(100 * least)}% on each problem.`,
);
console.log(
  `The worst converged run is off by ${format(worst)} tolerances. The median half-width is ${format(width)} times the RMSE.`,
);
process.exitCode = overall >= 0.93 && least >= 0.85 && worst <= 3 && width < 4 ? 0 : 1;
