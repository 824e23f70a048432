import { dirname, posix, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

const CORE = ['core', 'core/model', 'core/sampling', 'core/calling', 'core/input'];
const PROCESSES = [...CORE, 'diffusions/stepping', 'diffusions/leaps', 'diffusions'];
const LEARNING = [
  'kernels',
  'approximation',
  'network',
  'expansion',
  'lattice',
  'equation',
  'conditions',
  'walking',
  'fitting',
  'setup',
  'sweeping',
  'differencing',
  'training',
].map((part) => `learning/${part}`);
const MULTILEVEL = 'estimators/multilevel';

/** Folders in order: each may import from `base`, and from the folders before it. */
const chain = (base, folders) =>
  Object.fromEntries(folders.map((folder, k) => [folder, [...base, ...folders.slice(0, k)]]));

/** What each folder of src/ may import from, besides itself. A file that is listed is a layer of its own. */
const LAYERS = {
  ...chain([], PROCESSES),
  ...chain(PROCESSES, LEARNING),
  drivers: CORE,
  problems: [...PROCESSES, 'drivers'],
  ...chain(PROCESSES, ['estimators', 'estimators/nested']),
  ...chain(
    [...PROCESSES, ...LEARNING, 'estimators'],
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
      .concat('estimators/surface', 'estimators/sensitivities'),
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
    ],
    [
      'runtime/local',
      'runtime/workers',
      'runtime/checkpoint',
      'runtime/threads',
      'runtime',
      'runtime/surface',
      'runtime/cluster',
    ],
  ),
  'runtime/web': [...CORE, 'runtime/local', 'runtime/workers'],
  'runtime/checkpoint/schema.ts': [],
};
for (const folder of ['runtime/checkpoint', 'runtime/surface'])
  LAYERS[folder].push('runtime/checkpoint/schema.ts');

const SOURCE = fileURLToPath(new URL('src', import.meta.url));

function layerOf(file) {
  const path = relative(SOURCE, file).replaceAll(sep, '/').replace(/\.js$/, '.ts');
  if (path in LAYERS) return path;
  // A folder that only groups some files belongs to the layer around it.
  const folder = posix.dirname(path);
  return folder in LAYERS || !(posix.dirname(folder) in LAYERS) ? folder : posix.dirname(folder);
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
    return { 'ImportDeclaration, ExportNamedDeclaration, ImportExpression': check };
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
