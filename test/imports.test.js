import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { ESLint } from 'eslint';
import { expect, test } from 'vitest';
import { ROOT } from './support/processes.js';

const importsOf = (file) =>
  Array.from(readFileSync(file, 'utf8').matchAll(/from '(\.[^']*)\.js'/g), ([, path]) =>
    join(dirname(file), `${path}.ts`),
  );

test('no file of the source imports itself by way of others, not even for a type', () => {
  const cleared = new Set();
  const circles = [];
  const visit = (file, trail) => {
    if (trail.includes(file))
      circles.push(trail.slice(trail.indexOf(file)).map((path) => relative(ROOT, path)));
    else if (!cleared.has(file)) {
      for (const next of importsOf(file)) visit(next, [...trail, file]);
      cleared.add(file);
    }
  };
  const source = join(ROOT, 'src');
  for (const name of readdirSync(source, { recursive: true }))
    if (name.endsWith('.ts')) visit(join(source, name), []);
  expect(cleared.size).toBeGreaterThan(100);
  expect(circles).toEqual([]);
});

test("the linter lets only the list of kinds and the stored formats know a fit's own types", async () => {
  const linter = new ESLint({ cwd: ROOT });
  const isRefused = async (file, path) => {
    const code = `export type { GridFit } from '${path}/grid/form.js';\n`;
    const [{ messages }] = await linter.lintText(code, { filePath: join(ROOT, 'src', file) });
    return messages.some(({ ruleId }) => ruleId === 'layers/direction');
  };
  expect(await isRefused('estimators/multilevel/error/noise.ts', '../../../fits')).toBe(true);
  expect(await isRefused('fits/training.ts', '.')).toBe(true);
  expect(await isRefused('fits/network/form.ts', '..')).toBe(true);
  expect(await isRefused('fits/index.ts', '.')).toBe(false);
  expect(await isRefused('runtime/checkpoint/codec.ts', '../../fits')).toBe(false);
});
