// Builds dist/, with the licence notices of every package that was bundled into it.
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import { build } from 'tsup';
import './build-kernels.js';

rmSync('dist', { recursive: true, force: true });
await build({ silent: true, ...(process.argv.includes('--no-types') && { dts: false }) });

// The CommonJS types are the same text, and copying them halves the time of a build.
for (const file of readdirSync('dist').filter((name) => name.endsWith('.d.ts'))) {
  const types = readFileSync(`dist/${file}`, 'utf8').replace(/'(\.\/[^']+)\.js'/g, "'$1.cjs'");
  writeFileSync(`dist/${file.replace(/ts$/, 'cts')}`, types);
}

// The code ships three times over, and people step through our own part of Node's ESM build alone. So the packages that are bundled into
// that lose their indents, except where a template could span lines. The two copies lose all their white space, and with it
// the comments that keep a bundler off a problem's URL, which are put back.
const BUNDLED = /^\/\/ \S*node_modules\/.*\n/;
const hasOpenTemplate = (part) => part.split('\n').some((line) => line.split('`').length % 2 === 0);
const unindented = (code) =>
  code
    .split(/^(?=\/\/ \S+\.[cm]?[jt]s$)/m)
    .map((part) =>
      BUNDLED.test(part) && !hasOpenTemplate(part) ? part.replace(BUNDLED, '').replace(/^ +/gm, '') : part,
    )
    .join('');
const minified = (code) =>
  transformSync(code, { minifyWhitespace: true, lineLimit: 400 }).code.replace(
    /\bimport\(([\w$]+)\)/g,
    'import(/* @vite-ignore */ /* webpackIgnore: true */ $1)',
  );
for (const file of readdirSync('dist', { recursive: true }).filter((name) => /\.c?js$/.test(name))) {
  const isCopy = file.endsWith('.cjs') || file.startsWith('browser');
  writeFileSync(`dist/${file}`, (isCopy ? minified : unindented)(readFileSync(`dist/${file}`, 'utf8')));
}

const metafiles = ['dist/metafile-esm.json', 'dist/metafile-cjs.json', 'dist/browser/metafile-esm.json'];
const inputs = metafiles.flatMap((file) => Object.keys(JSON.parse(readFileSync(file, 'utf8')).inputs));
metafiles.forEach((file) => rmSync(file));
const folders = new Set(
  inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []),
);

// ml-matrix ships with these already inlined, so the bundler never sees them.
const INLINED = ['is-any-array', 'ml-array-rescale', 'ml-array-max', 'ml-array-min'];
for (const name of INLINED) folders.add(`node_modules/${name}`);

// Hundreds of @stdlib packages share a few texts, so each text is printed once.
const packagesByNotice = new Map();
for (const folder of [...folders].sort()) {
  const files = readdirSync(folder).filter((name) => /^(licen[cs]e|notice)/i.test(name));
  if (files.length === 0 || !existsSync(`${folder}/package.json`))
    throw new Error(`${folder} has no licence file.`);
  const { name } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  for (const file of files) {
    const text = readFileSync(`${folder}/${file}`, 'utf8').trim();
    packagesByNotice.set(text, new Set(packagesByNotice.get(text)).add(name));
  }
}
const sections = [...packagesByNotice].map(([text, names]) => `${[...names].join(', ')}\n\n${text}\n`);
const heading = 'nested-pde bundles code from the packages below, under their own licences.\n';
writeFileSync('dist/THIRD_PARTY_NOTICES.txt', [heading, ...sections].join(`\n${'-'.repeat(80)}\n\n`));
