import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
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
