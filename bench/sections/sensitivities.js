// Derivatives in parameters: their targets, how often their errors hold, and what ten of them cost.
import * as library from 'nested-pde';
import * as problems from 'nested-pde/problems';
import { generatedFamily } from '../../test/support/generated/index.js';
import { autocallGreeks } from '../../test/support/cases/ordinary/contracts.js';
import { sensitivityCases } from '../../test/support/cases/sensitivity.js';
import { chosen, inFreshProcess, inParallel, median, seedsUpTo, table, timed } from '../tools.js';

const CASES = { ...sensitivityCases(library, problems), autocallGreeks };
const BATCH = 5;

/** One run for each seed, on a listed family or on the generated one of that number. */
export const solveFamilies = (runs) =>
  runs.map(([name, seed]) => {
    const {
      form,
      problemOf,
      parameters,
      truths,
      slacks,
      slack,
      target,
      seconds: maxSeconds,
    } = CASES[name] ?? generatedFamily(name);
    const { status, seconds, sensitivities } = timed(() =>
      library.solveSensitivities(problemOf, parameters, { relativeTolerance: target, maxSeconds, seed }),
    );
    const each = Object.entries(truths()).map(([parameter, truth]) => {
      const { value, standardError } = sensitivities[parameter];
      const [error, width] = [value - truth, Math.min(1.96 * standardError, Number.MAX_VALUE)];
      const held = Math.abs(error) <= width + (slacks?.()[parameter] ?? slack * Math.abs(truth));
      return { name, form, parameter, truth, error, width, held };
    });
    return { status, seconds, each };
  });

const countOf = (items, test) => items.filter(test).length;

/** The seconds for a ring of ten, in each noise: at once, or by a solve for each. */
export function tenVolatilities(together) {
  const parameters = Object.fromEntries(seedsUpTo(10).map((k) => [`sigma${k}`, 0.4 + 0.02 * k]));
  const problemOf = (values) => ({ ...problems.ring(10), sigma: Object.values(values) });
  const options = { tolerance: 2e-3, seed: 1 };
  return timed(() =>
    together
      ? library.solveSensitivities(problemOf, parameters, options)
      : Object.keys(parameters).map((name) =>
          library.solve(problemOf({ ...parameters, [name]: 1.1 * parameters[name] }), options),
        ),
  ).seconds;
}

export async function sensitivities({ seeds, only }) {
  const row = table(`Sensitivities, over ${seeds} seeds`, [
    'problem',
    'what it is',
    'parameters',
    'target',
    'allowed, s',
    'converged',
    'median, s',
    'held',
  ]);
  const names = chosen(Object.keys(CASES), only);
  const pending = inParallel(
    names.map((name) => [import.meta.url, 'solveFamilies', seedsUpTo(seeds).map((seed) => [name, seed])]),
  );
  for (const [k, name] of names.entries()) {
    const { form, parameters, target, seconds } = CASES[name];
    const runs = await pending[k];
    const all = runs.flatMap(({ each }) => each);
    row(
      name,
      form,
      Object.keys(parameters).join(', '),
      target,
      seconds,
      countOf(runs, ({ status }) => status === 'converged'),
      median(runs.map((run) => run.seconds)),
      `${countOf(all, ({ held }) => held)} of ${all.length}`,
    );
  }
  const [together, apart] = [true, false].map((way) =>
    inFreshProcess(import.meta.url, 'tenVolatilities', way),
  );
  table('Ten parameters of ring(10)', ['at once, s', 'ten solves, s', 'ratio'])(
    together,
    apart,
    together / apart,
  );
}

/** Prints the derivatives that missed, and a summary. Returns whether enough held. */
export async function coverGeneratedFamilies({ problems: count, first }) {
  const batches = seedsUpTo(Math.ceil(count / BATCH)).map((n) => [
    import.meta.url,
    'solveFamilies',
    seedsUpTo(BATCH).map((k) => Array(2).fill(first + BATCH * (n - 1) + k - 1)),
  ]);
  const row = table('Generated derivatives that missed, or had no bound', [
    'number',
    'parts',
    'parameter',
    'truth',
    'error',
    'half-width',
  ]);
  const runs = [];
  for (const batch of inParallel(batches))
    for (const run of await batch) {
      runs.push(run);
      for (const { name, form, parameter, truth, error, width, held } of run.each)
        if (!held || width > 1e300) row(name, form, parameter, truth, error, width > 1e300 ? 'none' : width);
    }
  const all = runs.flatMap(({ each }) => each);
  const bounded = all.filter(({ width }) => width < 1e300);
  const known = bounded.filter(({ truth }) => Number.isFinite(truth));
  const held = countOf(known, (own) => own.held);
  console.log(
    `\nOf ${runs.length} runs, ${countOf(runs, ({ status }) => status === 'converged')} converged.`,
    `Of ${all.length} derivatives, ${bounded.length} had a bound. The grid gave a truth for ${known.length} of those, and the bound held in ${held}.`,
  );
  return held >= 0.93 * known.length;
}
