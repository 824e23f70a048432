// npm run bench:coverage [-- name or group… --seeds 40 --from 0]. How often does the interval hold the truth?
// The groups `generated`, `lifted`, `steered` and `misleading` take --problems 300 --first 1000, and --variant robin, moving, endless or coupled.
// The group `families` draws the generated problems, and tries their sensitivities. It and the ordinary groups run only if named.
import { CASES, labelsOf } from './coverage-cases.js';
import { coverGenerated, GENERATORS } from './sections/generated.js';
import { coverGeneratedFamilies } from './sections/sensitivities.js';
import { flags, format, halfWidth, hardware, inParallel, median, seedsUpTo, table } from './tools.js';

const { seeds, from, words, ...drawing } = flags({
  seeds: 40,
  from: 0,
  problems: 300,
  first: 1000,
  variant: '',
});
// A generator's name may also be part of a listed problem's.
const listed = words.filter((word) => !(word in GENERATORS));
const labels = listed.length > 0 || words.length === 0 ? labelsOf(listed) : [];

async function coverListed() {
  const row = table(`Coverage over ${seeds} seeds`, [
    'problem',
    'form',
    'tolerance',
    'median, s',
    'converged',
    'held',
    'worst error / tolerance',
    'half-width / RMSE',
  ]);
  const url = new URL('coverage-cases.js', import.meta.url).href;
  const pending = inParallel(
    labels.map((label) => [url, 'cover', label, seedsUpTo(seeds).map((seed) => from + seed)]),
  );
  const results = [];
  for (const [k, label] of labels.entries()) {
    const { runs, held, rmse } = await pending[k];
    const { form, tolerance, problem } = CASES[label];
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
    results.push({ share: held / seeds, worst, width, hasTwoBounds: Boolean(problem.exercise) });
  }

  const all = (field) => results.map((result) => result[field]);
  const overall = all('share').reduce((a, b) => a + b) / results.length;
  const [least, worst] = [Math.min(...all('share')), Math.max(...all('worst'))];
  // With a right to stop, an interval spans a lower and an upper bound, and so says nothing of caution.
  const width = median(results.flatMap((result) => (result.hasTwoBounds ? [] : result.width))) ?? 0;
  console.log(
    `\nHeld in ${format(100 * overall)}% of all runs, and in at least ${format(100 * least)}% on each problem.`,
  );
  console.log(
    `The worst converged run is off by ${format(worst)} tolerances. With no right to stop, the median half-width is ${format(width)} times the RMSE.`,
  );
  return overall >= 0.95 && least >= 0.85 && worst <= 3 && width <= 3;
}

console.log(hardware());
const passed = [labels.length === 0 || (await coverListed())];
for (const generator of Object.keys(GENERATORS))
  if (words.length === 0 || words.includes(generator)) passed.push(await coverGenerated(generator, drawing));
if (words.includes('families')) passed.push(await coverGeneratedFamilies(drawing));
process.exitCode = passed.every(Boolean) ? 0 : 1;
