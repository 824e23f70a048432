import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT, scratchFolder } from './processes.js';

const filesIn = (folder, ending) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((path) => path.endsWith(ending))
    .map((path) => join(folder, path));

/** A folder inside the checkout, where `nested-pde` resolves to the build. */
export function folderInPackage() {
  mkdirSync(join(ROOT, '.cache'), { recursive: true });
  return scratchFolder(join(ROOT, '.cache'));
}

/**
 * Writes each `ts` block of the README, the guides and the doc comments to a file, in a folder for its page.
 * A block that starts with a comment such as `// problem.js` gets that name.
 */
export function writeSnippets(folder) {
  return ['README.md', ...filesIn('docs', '.md'), ...filesIn('src', '.ts')].flatMap((page) => {
    const text = readFileSync(join(ROOT, page), 'utf8');
    const plain = page.endsWith('.ts') ? text.replace(/^ \* ?/gm, '') : text;
    return [...plain.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code], k) => {
      const name = /^\/\/ ([\w./]+\.js)\n/.exec(code)?.[1] ?? `snippet-${k}.ts`;
      const path = join(folder, page, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, code);
      const needs = name.startsWith('web/')
        ? 'browser'
        : code.includes('nested-pde/cluster')
          ? 'redis'
          : 'node';
      return { page, path, needs };
    });
  });
}
