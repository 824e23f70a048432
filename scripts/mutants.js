// npm run test:mutants [-- word]. Drops and then halves each term of an error bound, one at a time, and reports the changes that
// no test notices. The source is changed as it is loaded, never on disk.
import { readFileSync } from 'node:fs';
import { startVitest } from 'vitest/node';

const ERROR = 'src/estimators/multilevel/error';
const INTERVAL = 'test/estimators/error-bound.test.js';
const SURFACE = 'test/estimators/surface-bound.test.js';
const LATTICE = 'test/fits/grid.test.js';
const UNFITTED = 'test/paths/unfitted.test.js';
const NEIGHBOURS = 'test/estimators/neighbours.test.js';
const APPRAISAL = 'test/paths/a-posteriori.test.js';

/** For each file: the test that guards it, and its terms. A term stands in «», with enough around it to be found once. */
const TERMS = [
  [
    `${ERROR}/error-bound.ts`,
    INTERVAL,
    [
      '«SELECTION_MARGIN * Math.sqrt(variance)»',
      'floor + «seen»',
      '«Math.sqrt(doubt)»',
      'floor += «errors[name].fixed»',
    ],
  ],
  [
    `${ERROR}/noise.ts`,
    INTERVAL,
    [
      'return «2 * jump»',
      '«design.inspection.scales.farJump»',
      'linearised ? «jump»',
      '«spikes[level]»',
      '? «terminalLayer»',
      '«FEW_CARRY.beyond * largest»',
      '«FASTEST_VARIANCE * terms[k - 1].variance»',
      '(1 + «margin»)',
      'Math.min(«largest», near',
      '«near * moments.count»',
    ],
  ],
  [`${ERROR}/hierarchy.ts`, INTERVAL, ['«learned!.correction» ** 2']],
  [
    `${ERROR}/convergence.ts`,
    INTERVAL,
    ['«Math.abs(other.statistics(point).value - statistics.value)»', '? «DOUBT_FACTOR»'],
  ],
  [
    `${ERROR}/sources/arithmetic.ts`,
    INTERVAL,
    [
      '«SUM_ROUNDING * wholeMagnitude»',
      '«(learned ?? design.control ?? design.inspection.constraints?.plain)?.bias ?? 0»',
    ],
  ],
  [
    `${ERROR}/sources/truncation.ts`,
    INTERVAL,
    [
      '«Math.abs(first.lean ?? 0)»',
      '«(tail * sizes[last]) / sizes[level]»',
      'factor: «NEWTON.tail»',
      'factor: «later» }',
      'later + «PRODUCT_DOUBT»',
    ],
  ],
  [
    `${ERROR}/sources/step-bias.ts`,
    INTERVAL,
    [
      'stencil: «1.5»',
      'linearised: «1»',
      'time: «3»',
      '«ratio ** (own.length - anchor)»',
      'least: «0.25»',
      'fixed: «prior»',
      '«whole.size / lowerMean(whole, -2)»',
    ],
  ],
  [
    `${ERROR}/sources/unreached.ts`,
    INTERVAL,
    ['? «unseen» : 0', '«missedMass(design.inspection.scales.tailMass, count)»'],
  ],
  [
    `${ERROR}/sources/dual-bound.ts`,
    INTERVAL,
    ['(«dualGap.mean» +', '«DUAL_ERRORS * errorOf(dualGap)»', '«2 * halfGap»'],
  ],
  ['src/estimators/multilevel/control/choose.ts', INTERVAL, ['«mean(finiteOnly(changes))»']],
  [
    'src/estimators/multilevel/control/learned/dual-gap.ts',
    'test/estimators/dual-gap.test.js',
    [
      'return «gap»;',
      'return «best + shortfall - (ruled ?? held)»',
      '«GRID_SHORTFALL * (best - bestOfHalf)»',
    ],
  ],
  [
    'src/estimators/multilevel/planning/report.ts',
    INTERVAL,
    ['«bias.factor + (bias.shift ?? 0)»', 'statistics.floor + «dualGap»'],
  ],
  [
    'src/estimators/surface/measurement.ts',
    SURFACE,
    [
      'correction: «MARGIN»',
      'smooth: «0.5»',
      'rough: «1.5»',
      'remainder: «1» +',
      '«later ?? 0»',
      'dualGap: «1»',
      'control: «measurement.learned.bias»',
      '«scales.unseen»',
      '«fit.changes.usual»',
      '«scales.spikes[0]»',
      '«scales.farJump»',
      '«errors * Math.sqrt(varianceOf(moments, ENTRY.product) / moments.count)»',
    ],
  ],
  [
    'src/paths/pilot/a-posteriori.ts',
    APPRAISAL,
    [
      '«differenceBias(linearisation, nodes)»',
      '«hiddenCorrection(walker, steps, random)»',
      '«remainderJumpOf(linearisation, nodes, correction, random)»',
    ],
  ],
  ['src/paths/pilot/a-posteriori.ts', LATTICE, ['+ «fit.changes.near»']],
  [
    'src/fits/grid/error-terms.ts',
    LATTICE,
    ['return «remainder»', '+ «changes.layers»', '«UNRESOLVED.part * remainderJump»'],
  ],
  ['src/fits/grid/stepping/comparison.ts', LATTICE, ['«Math.abs(missed.now[sheet.offset + p])»']],
  [
    'src/paths/pilot/outliers.ts',
    APPRAISAL,
    ['«farMismatch(walker, ends)»', '«farSource(walker, nodes, segments)»', '«farLack(walker, nodes, ends)»'],
  ],
  [
    'src/paths/pilot/a-posteriori.ts',
    UNFITTED,
    ['bias + «bound»', '«remainderAtBends(walker, steps, random)»'],
  ],
  ['src/paths/conditions/boundary/walls.ts', UNFITTED, ['logWeight += «slope * push»']],
  ['src/paths/conditions/coupling.ts', UNFITTED, ['«operator.coupling[index]»', '«total / leaving»']],
  ['src/paths/conditions/roulette.ts', UNFITTED, ['*= «boost / own.boost»']],
  ['src/paths/conditions/exercise/stopping.ts', UNFITTED, ['«Math.sign(slopes[index])»']],
  [
    'src/estimators/multilevel/control/learned/system-gap.ts',
    UNFITTED,
    ['«errorAt(stop, random).whole»', '«from.weight * ruled.weight * total»'],
  ],
  [
    'src/paths/pilot/neighbour.ts',
    NEIGHBOURS,
    ['+ «ofBends»', '«tail?.bound ?? 0»', '«Math.sqrt(loss / fit.frame.size)»'],
  ],
  ['src/paths/conditions/exercise/original-rule.ts', NEIGHBOURS, ['«LATENESS * Math.sqrt(variance)»']],
];
const CHANGES = { dropped: 0, halved: 0.5 };

async function passes(test, file, code) {
  const mutate = { name: 'mutate', enforce: 'pre', load: (id) => (id.endsWith(file) ? code : null) };
  const options = {
    config: false,
    include: [test],
    setupFiles: 'test/support/setup.js',
    testTimeout: 60_000,
    reporters: [{}],
    bail: 1,
    watch: false,
  };
  const vitest = await startVitest('test', [], options, { plugins: [mutate] });
  const [module] = vitest.state.getTestModules();
  await vitest.close();
  return module.ok();
}

const [word = ''] = process.argv.slice(2);
const survivors = [];
for (const [file, test, terms] of TERMS.filter(([file]) => file.includes(word))) {
  const source = readFileSync(file, 'utf8');
  if (!(await passes(test, file, source))) throw new Error(`${test} fails with no change.`);
  for (const term of terms) {
    const text = term.replace(/[«»]/g, '');
    if (source.split(text).length !== 2) throw new Error(`${file} does not have ${text} exactly once.`);
    for (const [change, factor] of Object.entries(CHANGES)) {
      const mutant = source.replace(text, () => term.replace('«', `(${factor} * (`).replace('»', '))'));
      const survives = await passes(test, file, mutant);
      console.log(`${survives ? 'SURVIVES' : 'caught  '} ${file}: ${term}, ${change}`);
      if (survives) survivors.push(term);
    }
  }
}
console.log(`${survivors.length} changes survive.`);
process.exitCode = survivors.length > 0 ? 1 : 0;
