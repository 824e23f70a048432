import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const project = (name, test) => ({ extends: true, test: { name, ...test } });

export default defineConfig({
  resolve: { alias: { '#host': fileURLToPath(new URL('src/runtime/node-host.ts', import.meta.url)) } },
  test: {
    // The limits only catch a hang. No test asserts on time.
    testTimeout: 120_000,
    hookTimeout: 300_000,
    // It fixes Math.random, and with it the seed of a solve that gives none.
    execArgv: ['--random-seed=1'],
    maxWorkers: '100%',
    setupFiles: 'test/support/setup.js',
    server: { deps: { external: [/\/dist\//] } },
    projects: [
      project('unit', { include: ['test/**/*.test.js'], exclude: ['test/{long,services,package}/**'] }),
      project('long', { include: ['test/long/*.test.js'] }),
      project('services', { include: ['test/services/*.test.js'] }),
      project('package', { include: ['test/package/*.test.js'], globalSetup: 'test/package/pack.js' }),
    ],
  },
});
