import { readdirSync } from 'node:fs';
import { dirname, posix, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

const CORE = ['core', 'core/model', 'core/sampling', 'core/calling', 'core/input'];
const PROCESSES = [...CORE, 'numerics', 'diffusions/stepping', 'diffusions/jumps', 'diffusions'];
const TOOLS = ['error', 'schedule'];
const PATHS = ['approximation', 'equation', 'trajectories', 'conditions', 'walking', 'pilot'].map(
  (part) => `paths/${part}`,
);
/** What a kind of fit builds on. Its own folder is any other in `fits/`. */
const BELOW_KINDS = [...PROCESSES, ...TOOLS, ...PATHS, 'fits/setup', 'fits/kind.ts', 'fits/trainer.ts'];
const KINDS = readdirSync(new URL('src/fits', import.meta.url), { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => `fits/${name}`)
  .filter((folder) => !BELOW_KINDS.includes(folder));
const FITS = [...BELOW_KINDS, 'fits/index.ts', 'fits'];
const MULTILEVEL = 'estimators/multilevel';

/** Folders in order: each may import from `base`, and from the folders before it. */
const chain = (base, folders) =>
  Object.fromEntries(folders.map((folder, k) => [folder, [...base, ...folders.slice(0, k)]]));

/** What each folder of src/ may import from, besides itself. A file that is listed is a layer of its own. */
const LAYERS = {
  ...chain([], PROCESSES),
  ...Object.fromEntries(TOOLS.map((folder) => [folder, CORE])),
  ...chain([...PROCESSES, ...TOOLS], PATHS),
  ...Object.fromEntries(
    ['fits/setup', 'fits/kind.ts', 'fits/trainer.ts', ...KINDS].map((layer) => [layer, BELOW_KINDS]),
  ),
  // Only the list of kinds and the stored formats may know a kind.
  'fits/index.ts': [...BELOW_KINDS, ...KINDS],
  fits: FITS,
  drivers: CORE,
  control: CORE,
  problems: [...PROCESSES, 'drivers'],
  ...chain([...PROCESSES, 'error'], ['estimators', 'estimators/nested']),
  ...chain(
    [...FITS, 'control', 'estimators'],
    [
      '',
      '/plain',
      '/inspection',
      '/control',
      '/sampling',
      '/error/sources',
      '/error',
      '/planning',
      '/index.ts',
    ]
      .map((part) => MULTILEVEL + part)
      .concat('estimators/surface', 'estimators/sensitivities', 'estimators/policy', 'simulation'),
  ),
  ...chain(
    [
      ...PROCESSES,
      'estimators',
      'estimators/nested',
      MULTILEVEL,
      `${MULTILEVEL}/sampling`,
      `${MULTILEVEL}/error`,
      `${MULTILEVEL}/planning`,
      `${MULTILEVEL}/index.ts`,
      'estimators/surface',
      'estimators/sensitivities',
      'estimators/policy',
      'simulation',
      'control',
      'error',
    ],
    [
      'runtime/local',
      'runtime/workers',
      'runtime/checkpoint',
      'runtime/threads',
      'runtime',
      'runtime/surface',
      'runtime/policy',
      'runtime/cluster',
    ],
  ),
  'runtime/web': [...CORE, 'runtime/local', 'runtime/workers'],
  'runtime/checkpoint/schema.ts': [],
};
for (const folder of ['runtime/checkpoint', 'runtime/surface', 'runtime/policy'])
  LAYERS[folder].push('runtime/checkpoint/schema.ts');
LAYERS['runtime/checkpoint'].push(...FITS, ...KINDS);

const SOURCE = fileURLToPath(new URL('src', import.meta.url));

function layerOf(file) {
  const path = relative(SOURCE, file).replaceAll(sep, '/').replace(/\.js$/, '.ts');
  if (path in LAYERS) return path;
  // A folder that only groups some files belongs to the layer around it.
  let folder = posix.dirname(path);
  while (!(folder in LAYERS) && folder.includes('/')) folder = posix.dirname(folder);
  return folder;
}

/** Holds every relative import to LAYERS. A folder that is not listed may import from no other. */
const direction = {
  create(context) {
    const { filename } = context;
    const from = layerOf(filename);
    const check = ({ source }) => {
      if (!/^\..*\.js$/.test(source?.value)) return;
      const to = layerOf(resolve(dirname(filename), source.value));
      if (to !== from && !LAYERS[from]?.includes(to))
        context.report({ node: source, message: `${from} may not import from ${to}.` });
    };
    return {
      'ImportDeclaration, ExportNamedDeclaration, ExportAllDeclaration, ImportExpression, TSImportType':
        check,
    };
  },
};

const NODE_ONLY = ['src/runtime/{threads,cluster,checkpoint}/**', 'src/runtime/{node-host,grid}.ts'];

export default typescript.config(
  { ignores: ['dist', 'site', '.cache'] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ['**/*.ts'],
    ignores: ['test/fixtures/**'],
    extends: [typescript.configs.recommended],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['src/*/**/*.ts'],
    plugins: { layers: { rules: { direction } } },
    rules: { 'layers/direction': 'error' },
  },
  {
    files: ['src/**/*.ts'],
    ignores: NODE_ONLY,
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: '^(node:|ndarray|piscina|bullmq|ioredis)',
              message: 'This code also runs in a browser.',
            },
          ],
        },
      ],
    },
  },
);
