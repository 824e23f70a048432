import * as library from 'nested-pde';
import * as problems from 'nested-pde/problems';
import { ownCases } from '../test/support/cases/mild.js';
import { constrainedCases } from '../test/support/cases/constrained.js';
import { deceptiveCases } from '../test/support/cases/deceptive.js';
import { diffusionCases } from '../test/support/cases/diffusion.js';
import { hardCases } from '../test/support/cases/hard.js';
import { irregularCases } from '../test/support/cases/irregular.js';
import { endlessCases } from '../test/support/cases/endless.js';
import { jumpCases } from '../test/support/cases/jump.js';
import { contractCases } from '../test/support/cases/ordinary/contracts.js';
import { controlledCases } from '../test/support/cases/ordinary/controlled.js';
import { publishedCases } from '../test/support/cases/ordinary/published.js';
import { stationaryCases } from '../test/support/cases/ordinary/stationary.js';
import { steeringCases } from '../test/support/cases/ordinary/steering.js';
import { roughCases, treacherousCases } from '../test/support/cases/rough.js';
import { systemCases } from '../test/support/cases/system.js';
import { wideCases } from '../test/support/cases/wide.js';
import { rootMeanSquare, timed } from './tools.js';

const { allenCahn, barenblatt, cir, defaultRisk, hjb, portfolio, toy } = problems;

const known = (problem, tolerance, multilevel) => ({
  form: '',
  problem,
  tolerance,
  multilevel,
  truth: () => problem.reference,
});

// The fitted control variate all but solves the problems whose u is a(t)g(x), so some also run without it.
const bare = { controlVariate: 'none' };

const MILD = {
  'cir(5)': known(cir(5), 3e-7),
  'cir(10)': known(cir(10), 3e-6),
  'cir(15)': known(cir(15), 2e-5),
  'cir(5), direct': known(cir(5, { form: 'direct' }), 5e-4),
  'cir(5), no control variate': known(cir(5), 3e-3, bare),
  'toy(5, 0.1)': known(toy(5, 0.1), 1e-7),
  'toy(5, 0.2)': known(toy(5, 0.2), 2e-7),
  'toy(5, 0.4)': known(toy(5, 0.4), 1e-6),
  'toy(7, 0.1)': known(toy(7, 0.1), 2e-7),
  'toy(5, 0.1), no control variate': known(toy(5, 0.1), 0.01, bare),
  'portfolio(1, 0.05)': known(portfolio(1), 1.5e-5),
  'portfolio(3, 0.05)': known(portfolio(3), 3e-5),
  'portfolio(8, 0.05)': known(portfolio(8), 8e-5),
  'portfolio(10, 0.05)': known(portfolio(10), 1e-4),
  'portfolio(1, 0.15)': known(portfolio(1, 0.15), 1e-4),
  'portfolio(1, 0.15), ρ = −0.5': known(portfolio(1, 0.15, { correlation: -0.5 }), 2e-4),
  hjb: known(hjb(), 2e-3),
  allenCahn: known(allenCahn(), 4e-5),
  defaultRisk: known(defaultRisk(), 0.04),
  barenblatt: known(barenblatt(), 3e-6),
  ...ownCases(library),
};

/** Most of these are out of reach and take all their time, so they run only if they are named. */
export const ORDINARY = {
  control: { ...steeringCases(), ...publishedCases() },
  // `against.js` loads this file with older builds, which may have no `controlProblem`.
  controlled: Object.fromEntries(
    Object.entries(library.controlProblem ? controlledCases(library) : {}).map(([label, given]) => [
      `${label}, as dynamics and cost`,
      given,
    ]),
  ),
  stationary: stationaryCases(),
  contracts: contractCases(),
};

export const GROUPS = {
  mild: MILD,
  hard: hardCases(library, problems),
  irregular: irregularCases(),
  deceptive: deceptiveCases(),
  diffusions: diffusionCases(library),
  constrained: constrainedCases(library),
  wide: wideCases(library, problems),
  jumps: jumpCases(library, problems),
  endless: endlessCases(library, problems),
  systems: systemCases(library),
  rough: roughCases(library),
  treacherous: treacherousCases(library),
  ...ORDINARY,
};

export const CASES = Object.assign({}, ...Object.values(GROUPS));

const isOrdinary = (label) => Object.values(ORDINARY).some((group) => label in group);

/** The cases that these words name: a group, or else a part of a name. */
export const labelsOf = (words) =>
  Object.keys(CASES).filter((label) =>
    words.length === 0
      ? !isOrdinary(label)
      : words.some((word) => GROUPS[word]?.[label] ?? (!GROUPS[word] && label.includes(word))),
  );

/** A run that throws gives no answer, and does not end the benchmark. */
function attempted(problem, options) {
  try {
    return library.solve(problem, options);
  } catch (error) {
    if (!(error instanceof library.EvaluationError)) throw error;
    return { value: 0, interval: [-Number.MAX_VALUE, Number.MAX_VALUE], status: 'threw' };
  }
}

export function cover(label, seeds) {
  const { problem, tolerance, multilevel, truth, seconds = 10, slack = 0 } = CASES[label];
  const exact = truth();
  const runs = seeds.map((seed) =>
    timed(() => attempted(problem, { tolerance, multilevel, seed, maxSeconds: seconds })),
  );
  return {
    runs: runs.map(({ value, interval, status, seconds }) => ({
      error: value - exact,
      interval,
      status,
      seconds,
    })),
    held: runs.filter(({ interval: [low, high] }) => low - slack <= exact && exact <= high + slack).length,
    rmse: rootMeanSquare(runs.map(({ value }) => value - exact)),
  };
}
