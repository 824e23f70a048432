// npm run test:mutants [-- word]. Drops and then halves each term of an error bound, one at a time, and reports the changes that
// no test notices. The source is changed as it is loaded, never on disk.
import { readFileSync } from 'node:fs';
import { startVitest } from 'vitest/node';

const ERROR = 'src/estimators/multilevel/error';
const INTERVAL = 'test/estimators/error-bound.test.js';
const SURFACE = 'test/estimators/surface-bound.test.js';
const GRID = 'test/fits/grid.test.js';
const UNFITTED = 'test/paths/unfitted.test.js';
const NEIGHBOURS = 'test/estimators/neighbours.test.js';
const A_POSTERIORI = 'test/paths/a-posteriori.test.js';
const CONTROL = 'src/paths/pilot/control';
const LEARNED = 'src/estimators/multilevel/control/learned';

/** For each file: the test that guards it, and its terms. A term stands in «», with enough around it to be found once. */
const TERMS = [
  [
    'src/error/budget.ts',
    'test/error/budget.test.js',
    [
      '«noise * noise»',
      '+= «shiftOf(allowance)»',
      '«reachOf(side) * size»',
      '«error * error»',
      '«change * Math.sqrt((2 * loss) / size)»',
    ],
  ],
  [
    'src/error/sequence.ts',
    'test/error/sequence.test.js',
    ['«ratio / (1 - ratio)»', '«DAMPED.margin * total»', '«NEWTON.growth * second»', 'Math.max(«fastest»,'],
  ],
  [
    `${ERROR}/error-bound.ts`,
    INTERVAL,
    ['standardError: «Math.sqrt(variance)»', 'Infinity : «fixed»', 'floor += «reachOf(side) * fixed»'],
  ],
  [
    `${ERROR}/noise.ts`,
    INTERVAL,
    [
      'return «2 * outlier»',
      '«farOutlierOf(samples)»',
      'linearised ? «outlier»',
      '«spikes[level]»',
      '* «rareEvent(samples)»',
      '* «mass» *',
      '? «terminalLayer»',
      '«FEW_CARRY.beyond * largest»',
      '«FASTEST_VARIANCE * terms[k - 1].variance»',
      '(1 + «margin»)',
      'Math.min(«largest», near',
      '«nearStarts * moments.count»',
    ],
  ],
  [`${ERROR}/hierarchy.ts`, INTERVAL, ['«largest» ** 2']],
  [`${ERROR}/convergence.ts`, INTERVAL, ['«Math.abs(theirs.value - ours.value)»', '? «DISTRUST_FACTOR»']],
  [
    `${ERROR}/sources/arithmetic.ts`,
    INTERVAL,
    [
      '«SUM_ROUNDING * wholeMagnitude»',
      '«(learned ?? design.control ?? design.inspection.constraints?.plain)?.bias ?? 0»',
    ],
  ],
  [`${ERROR}/sources/terms.ts`, INTERVAL, ['size: «factor» * Math.sqrt', 'error: «factor * error»']],
  [
    `${ERROR}/sources/truncation.ts`,
    INTERVAL,
    [
      '«Math.abs(first.scaledSkewness ?? 0)»',
      '«(rest * sizes[last]) / sizes[level]»',
      '«assumedRest(INNER_DECAY)»',
      '? «newtonRest(correction, mean)»',
      '+ «PRODUCT_MARGIN»',
    ],
  ],
  [
    `${ERROR}/sources/step-bias.ts`,
    INTERVAL,
    [
      'stencil: «0.6»',
      'linearised: «0.4»',
      'time: «0.75»',
      '«restAfter(restOf(means, decay), own.length - 1 - anchor)»',
      'least: «0.25»',
      'fixed: «prior»',
      '«shownCorrectionOf(evidence, 1)»',
      '«whole.size / lowerMean(whole, -2)»',
    ],
  ],
  [
    `${ERROR}/sources/unreached.ts`,
    INTERVAL,
    [
      '? «unseen» : 0',
      '«missedMass(design.inspection.scales.tailMass, count)»',
      '«learned.missedOptima ?? 0»',
    ],
  ],
  [
    `${ERROR}/sources/dual-bound.ts`,
    INTERVAL,
    [
      '«dualGap.mean» +',
      '«DUAL_ERRORS * errorOf(dualGap)»',
      'Math.abs(«sum(summed(terms.slice(1).flat()).map(({ mean }) => mean))»)',
    ],
  ],
  [
    `${CONTROL}/entropic-bound.ts`,
    INTERVAL,
    ['«(excess - Math.log1p(Math.max(excess, -1)))»', '«UNDRAWN_SAMPLE.corrections * correction»'],
  ],
  [
    `${CONTROL}/entropic-bound.ts`,
    'test/paths/entropic-bound.test.js',
    ['«Math.abs(bound - dual)»', '«tailTermOf(exponents[1], rates[1])»'],
  ],
  [`${CONTROL}/missed-optima.ts`, 'test/paths/trajectories.test.js', ['«cost - level»']],
  ['src/estimators/multilevel/control/choose.ts', INTERVAL, ['«mean(finiteOnly(changes))»']],
  [
    `${CONTROL}/variance-bound.ts`,
    'test/paths/variance-bound.test.js',
    ['«offset ** 2»', '- «bound.centre * exposure»'],
  ],
  [`${LEARNED}/dual-gap.ts`, 'test/estimators/dual-gap.test.js', ['return «gap»;']],
  [
    `${LEARNED}/pathwise-gap.ts`,
    'test/estimators/dual-gap.test.js',
    ['(«best - value» +', '+ «shortfall» +'],
  ],
  [
    `${LEARNED}/pathwise-gap.ts`,
    UNFITTED,
    ['«errorAt(stop, random).whole»', '«from.weight * ruled.weight * total»'],
  ],
  ['src/estimators/multilevel/planning/report.ts', INTERVAL, ['term.mean = «unitOf(k)»']],
  ['src/error/budget.ts', INTERVAL, ['Math.max(«loss»,']],
  [
    'src/estimators/surface/measurement.ts',
    SURFACE,
    [
      'correction: «MARGIN»',
      'smooth: «1 / 3»',
      'rough: «0.6»',
      'remainder: «1» +',
      '? «later» : 0',
      'dualGap: «1»',
      'control: «learned.bias»',
      '«scales.unseen»',
      '«ownBounds?.leastRms ?? 0»',
      '«scales.spikes[0]»',
      '«scales.farOutlier»',
      '«errors * Math.sqrt(varianceOf(moments, ENTRY.product) / moments.count)»',
    ],
  ],
  [
    'src/paths/pilot/remainder.ts',
    A_POSTERIORI,
    ['«Math.min(overshot / (2 * OVERSHOOT), MOST_REMAINDER * correction)»', '«curved / step ** 2»'],
  ],
  [
    'src/paths/pilot/a-posteriori.ts',
    UNFITTED,
    ['bias + «bound»', '«upperOf(readingOf(paths, ({ wallRemainder }) => wallRemainder))»'],
  ],
  [
    'src/paths/pilot/unsampled.ts',
    A_POSTERIORI,
    ['«differenceBias(linearisation, nodes)»', '«hiddenCorrection(walker, cells, random)»'],
  ],
  [
    'src/paths/pilot/tails/outliers.ts',
    A_POSTERIORI,
    [
      '«farValue(sizes, 2)»',
      '«farMismatch(walker, ends, rate)»',
      '«farSource(walker, nodes, segments)»',
      '«farLack(walker, nodes, ends)»',
    ],
  ],
  [
    'src/fits/grid/error-terms.ts',
    GRID,
    [
      'bias: «remainder»',
      '+ «changes.layers»',
      '«UNRESOLVED.part * remainderOutlier»',
      'atNoiseJumps + «change»',
    ],
  ],
  [
    'src/fits/dated/nested-bounds.ts',
    'test/fits/dated.test.js',
    [
      '«node.mean[k]» +',
      '«this.backwards(true) - this.backwards(false)»',
      '«(continuation.payoff(k, date, x, nudged) - value[k])»',
    ],
  ],
  ['src/fits/grid/stepping/comparison.ts', GRID, ['«Math.abs(missed.now[component.offset + p])»']],
  ['src/paths/conditions/boundary/walls.ts', UNFITTED, ['Math.max(1 + «slope * amount»']],
  [
    'src/paths/conditions/boundary/local-time.ts',
    'test/paths/local-time.test.js',
    ['«2 * this.chance»', '- «slope * deviation»', '«(2 * before * after) / variance»'],
  ],
  ['src/paths/conditions/coupling.ts', UNFITTED, ['«operator.coupling[index]»', '«total / leaving»']],
  ['src/paths/conditions/roulette.ts', UNFITTED, ['*= «boost / own.boost»']],
  ['src/paths/equation/path.ts', UNFITTED, ['«Math.sign(slopes[index])»']],
  ['src/paths/pilot/tails/horizon.ts', UNFITTED, ['* «own» + hidden']],
  ['src/paths/pilot/neighbour.ts', NEIGHBOURS, ['+ «ofWalls»', '«tail?.bound ?? 0»']],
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
