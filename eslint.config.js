import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** What each folder of src/ may import from, besides itself. */
const LAYERS = {
  core: [],
  diffusions: ['core'],
  drivers: ['core'],
  problems: ['core', 'diffusions', 'drivers'],
  estimators: ['core', 'diffusions'],
  runtime: ['core', 'estimators'],
};

function imports(files, layer, { ignores = [], portable = true } = {}) {
  const barred = Object.keys(LAYERS).filter((other) => other !== layer && !LAYERS[layer].includes(other));
  const patterns = [
    { regex: `^(\\.\\./)+(${barred.join('|')})/`, message: `${layer} may not depend on that layer.` },
  ];
  if (portable)
    patterns.push({
      regex: '^(node:|ndarray|piscina|bullmq|ioredis)',
      message: 'This code also runs in a browser.',
    });
  return { files, ignores, rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

export default typescript.config(
  { ignores: ['dist', 'site', '.cache'] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommended],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  ...Object.keys(LAYERS).map((layer) => imports([`src/${layer}/**`], layer)),
  imports(['src/runtime/{node,cluster}/**', 'src/runtime/grid.ts'], 'runtime', { portable: false }),
);
