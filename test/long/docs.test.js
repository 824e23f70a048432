import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { ROOT, run } from '../support/processes.js';
import { folderInPackage, writeSnippets } from '../support/snippets.js';

// It fixes Math.random, and with it the seed of code that gives none.
const SEEDED = '--random-seed=1';

const folder = folderInPackage();
const snippets = writeSnippets(folder);
const examples = readdirSync(join(ROOT, 'examples')).map((name) => join(ROOT, 'examples', name));

test('the code in the README, the guides, the doc comments, the examples and the build config compiles as strict TypeScript', async () => {
  const flags = [
    '--noEmit',
    '--strict',
    '--allowJs',
    '--checkJs',
    '--skipLibCheck',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    '--types',
    'node',
  ];
  expect(snippets.length).toBeGreaterThan(30);
  expect(
    await run(process.execPath, [
      'node_modules/typescript/bin/tsc',
      ...flags,
      ...snippets.map(({ path }) => path),
      ...examples,
      'tsup.config.ts',
    ]),
  ).toBe('');
});

// The doc comments share one process. The tests of the services run the blocks that need Redis or a browser.
const groupOf = ({ page }) => (page.startsWith('src/') ? 'src' : page);

test.each([...new Set(snippets.map(groupOf))])('the code in %s runs', async (group) => {
  const own = snippets.filter((snippet) => groupOf(snippet) === group && snippet.needs === 'node');
  const program = join(folder, group, 'all.js');
  writeFileSync(
    program,
    `${own.map(({ path }) => `await import('${pathToFileURL(path)}');`).join('\n')}\nconsole.log('finished');`,
  );
  expect(await run(process.execPath, [SEEDED, '--import', 'tsx', program], folder)).toMatch(/finished\n$/);
});

const PRINTS = {
  'american-with-jumps.ts': /calm 2\.5.*converged.*\ncrashing 3\.2[34].*converged/,
  'autocallable-note.ts': /note 8[89]\..*converged/,
  'barrier-option.ts': /price 6\.[78].*converged.*\ndelta 0\.7/,
  'bermudan-basket.ts': /european: [45]\..*converged.*\nbermudan: 5\..*converged/,
  'basket-greeks.ts': /price 56\.[56]\d.*\nspot 70: delta 0\.3/,
  'callable-note.ts': /note 9[78]\..*converged/,
  'cart-and-pole.ts': /cost 8\.[123].*converged[^]*force 20\.0[^]*200 runs 8\.[1-4].*\nWrote cart\.svg/,
  'limited-portfolio.ts': /hold 0%, 2[4-6]% and 40%.*\nutility -7[23]\..*converged[^]*200 runs -(6[89]|7)/,
  'queue.ts': /cost 7\.[012].*converged[^]*policy costs [67]\..*\n.*1\.5 costs [789]\./,
  'gas-store.ts': /store 4[12]\..*converged/,
  'custom-driver.ts': /unsteered: 1\.4.*converged\)\nsteered: 1\.1.*converged/,
  'degenerate-cir.ts': /^0\.05.*converged/,
  'demo.ts':
    /#{30}.*\n +estimate +-0\.35.*converged[^]*estimate +48\.[123].*converged[^]*least cost 3\.5.*converged[^]*0\.\d+ m to go\nmean cost.* 3\.[4-6]/,
  'first-solve.ts': /= 0\.09.*converged/,
  'heston-portfolio.ts': /utility -0\.35[^]*invest 0\.[45]/,
  'heston-sensitivities.ts': /price [67]\..*converged[^]*mean: (4[7-9]|5\d)\.[^]*correlation: 0\.[5-7]/,
  'long-run.ts': /^57\.[23].*converged/,
  'perpetual-put.ts': /price 23\.2.*converged.*\nexercise below about 5[2-5]/,
  'swing-option.ts': /4 left: 22\.[56].*converged.*\n1 left: .*converged/,
  'profile.ts': /Wrote profile\.svg/,
  'steer-ring.ts':
    /solved cost 48\..*converged.*\nLeft alone.* 8[3-6]\..*\nSteered.* 4[7-9]\..*\nWrote ring\.svg/,
  'steer-double-well.ts':
    /value 1\.9[2-5].*\nsteered cost (1\.9|1\.89).*\nunsteered cost 3\.[123][^]*Wrote steering\.svg/,
};

// The demo ends by running the quadcopter.
const programs = examples.filter((path) => !path.endsWith('fly-quadcopter.ts'));

test.each(programs.map((path) => [path.slice(ROOT.length), path]))('%s runs', async (name, path) => {
  expect(await run(process.execPath, [SEEDED, '--import', 'tsx', path], folder)).toMatch(
    PRINTS[name.slice('examples/'.length)],
  );
});
