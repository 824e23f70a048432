import { defineConfig, type Options } from 'tsup';

// Development dependencies (@stdlib, ml-matrix) are bundled. Dependencies and peers stay external.
const shared: Options = { target: 'es2022', splitting: true, metafile: true };
// The code ships three times over, and people step through Node's ESM build alone.
const copy: Options = { minifyIdentifiers: true, minifySyntax: true };
const entries = { index: 'src/index.ts', problems: 'src/problems/index.ts', ndarray: 'src/ndarray.ts' };
const nodeEntries = { ...entries, cluster: 'src/cluster.ts' };
const hosted =
  (host: string): Options['esbuildOptions'] =>
  (options) => {
    options.alias = {
      '#host': `./src/runtime/${host}.ts`,
      '@stdlib/assert-has-generator-support': './scripts/shims/has-generators.cjs',
      '@stdlib/utils-global': './scripts/shims/global.cjs',
    };
    options.legalComments = 'none';
    options.mainFields = ['module', 'main'];
  };
const node: Options = { ...shared, removeNodeProtocol: false, esbuildOptions: hosted('node-host') };

export default defineConfig([
  {
    ...node,
    format: 'esm',
    entry: {
      ...nodeEntries,
      'node-worker': 'src/runtime/threads/worker.ts',
      cli: 'src/runtime/cluster/cli.ts',
    },
    dts: { entry: nodeEntries },
  },
  // With treeshake, Rollup makes the CommonJS and keeps import(). The default turns it into require().
  // Its own stand-in for import.meta.url would take Jest's jsdom for a page.
  {
    ...node,
    format: 'cjs',
    ...copy,
    entry: nodeEntries,
    treeshake: true,
    define: { 'import.meta.url': 'moduleUrl' },
    inject: ['scripts/shims/module-url.js'],
  },
  {
    ...shared,
    format: 'esm',
    platform: 'browser',
    ...copy,
    outDir: 'dist/browser',
    entry: { ...entries, 'web-worker': 'src/runtime/web/worker.ts' },
    esbuildOptions: hosted('web/host'),
  },
]);
