// Problems that a seeded generator draws, each solved once. Numbers below 1,000 were used in tuning, so the default starts there.
import { solve } from 'nested-pde';
import { deceptiveCase } from '../../test/support/generated/deceptive.js';
import { generatedCase } from '../../test/support/generated/index.js';
import { liftedCase } from '../../test/support/generated/lifted.js';
import { steeredCase } from '../../test/support/generated/steered.js';
import { format, halfWidth, inParallel, median, table, timed } from '../tools.js';

/** The generators, and the shares that the solver must reach on each. */
export const GENERATORS = {
  generated: { caseOf: generatedCase, converged: 0.92, unbounded: 0.01, held: 0.95 },
  misleading: { caseOf: deceptiveCase, converged: 0, unbounded: 1, held: 0.95 },
  lifted: { caseOf: liftedCase, converged: 0.9, unbounded: 0.02, held: 0.95 },
  steered: { caseOf: steeredCase, converged: 0.85, unbounded: 1, held: 0.95 },
};
const BATCH = 10;

export const solveGenerated = (generator, numbers, variant) =>
  numbers.map((number) => {
    const {
      problem,
      form,
      tolerance,
      relativeTolerance,
      seconds: maxSeconds,
      truth,
      slack,
    } = GENERATORS[generator].caseOf(number, { variant: variant ?? undefined });
    const goal = relativeTolerance ? { relativeTolerance } : { tolerance };
    const solution = timed(() => solve(problem, { ...goal, maxSeconds, seed: number }));
    const { status, seconds, value } = solution;
    // The grid is explicit, and now and then blows up. A path integral may have too few paths that count.
    const known = !Number.isNaN(truth()) && Number.isFinite(slack);
    return {
      number,
      form,
      status,
      seconds,
      slack,
      known,
      // With no limit, only a run with no bound is right.
      error: truth() === Infinity ? -Number.MAX_VALUE : value - truth(),
      width: halfWidth(solution),
    };
  });

/** Prints the runs that missed or did not converge, and a summary. Returns whether the targets are met. */
export async function coverGenerated(generator, { problems, first, variant }) {
  const target = GENERATORS[generator];
  const numbers = Array.from({ length: problems }, (_, k) => first + k);
  const batches = numbers
    .filter((_, k) => k % BATCH === 0)
    .map((_, k) => [
      import.meta.url,
      'solveGenerated',
      generator,
      numbers.slice(BATCH * k, BATCH * (k + 1)),
      variant || null,
    ]);
  const row = table(`The ${generator} problems that missed, or did not converge`, [
    'number',
    'parts',
    'status',
    'error',
    'half-width',
    "the truth's own error",
  ]);
  const holds = ({ known, error, width, slack }) => known && Math.abs(error) <= width + slack;
  const runs = [];
  for (const batch of inParallel(batches))
    for (const run of await batch) {
      runs.push(run);
      if (!holds(run) || run.status !== 'converged')
        row(run.number, run.form, run.status, run.error, run.width, run.slack);
    }
  const [converged, unbounded, known, held, sharp] = [
    ({ status }) => status === 'converged',
    ({ width }) => width > 1e300,
    (run) => run.known,
    holds,
    (run) => run.known && run.slack < run.width / 2,
  ].map((test) => runs.filter(test).length);
  console.log(
    `\nOf ${problems}, ${converged} converged and ${unbounded} had no bound, in a median of ${format(median(runs.map(({ seconds }) => seconds)))} s.`,
    `The grid gave a truth for ${known}, and the interval held in ${held}. In ${sharp}, the truth's own error was under half of the half-width.`,
  );
  return (
    held >= target.held * known &&
    converged >= target.converged * problems &&
    unbounded <= target.unbounded * problems
  );
}
