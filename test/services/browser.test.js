// In headless Chromium, on pages that Vite bundles with the configuration that the guide gives.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { controlProblem, loadSurface, solvePolicy, solveSurface } from 'nested-pde';
import { createServer } from 'vite';
import { afterAll, beforeAll, expect, test } from 'vitest';
import problem from '../fixtures/page/problem.js';
import { SAVED, STEERED, valuesOf } from '../fixtures/page/saved.js';
import { launchChromium, serve, visit } from '../support/browser.js';
import { expectSolved } from '../support/expect.js';
import { fixture, ROOT, run } from '../support/processes.js';
import { folderInPackage, writeSnippets } from '../support/snippets.js';
import { blackScholes } from '../support/truth.js';

const folder = folderInPackage();
writeSnippets(folder);
const guide = join(folder, 'docs/parallel.md');
const servers = [];
let browser, url;

async function bundle(app) {
  // Vite warns when it has to stub out a module of Node.
  expect(
    await run('bash', ['-c', `"${process.execPath}" "${ROOT}node_modules/vite/bin/vite.js" build 2>&1`], app),
  ).not.toContain('externalized');
  servers.push(await serve(join(app, 'dist'), "default-src 'self'; img-src data:"));
  return servers.at(-1).url;
}

beforeAll(async () => {
  browser = await launchChromium();
  cpSync(fixture('page'), join(folder, 'page'), { recursive: true });
  cpSync(join(guide, 'web/vite.config.js'), join(folder, 'page/vite.config.js'));
  url = await bundle(join(folder, 'page'));
});

afterAll(() => Promise.all([browser?.close(), ...servers.map((server) => server.close())]));

test.each([
  ['multilevel', { tolerance: 1e-3, seed: 1 }],
  ['nested', { method: 'nested', particles: [20000, 5], switching: { rate: 0.5, shape: 0.8 }, seed: 1 }],
])('%s gives the same bits on Web Workers as on the page, with no eval', async (method, options) => {
  const { page, errors, workers } = await visit(browser, url);
  const [here, ...elsewhere] = await page.evaluate(async (options) => {
    const { solve, solveAsync } = window.library;
    return [
      solve(window.problem, options),
      await solveAsync(window.problem, options),
      await solveAsync({ module: '/problem.js' }, { ...options, workers: 3 }),
    ];
  }, options);
  expect(elsewhere).toEqual([here, here]);
  if (method === 'multilevel') expectSolved(here, Math.exp(-0.2) * blackScholes(1, 1, 0, 0.3, 1).price, 1e-3);
  expect(workers).toHaveLength(3);
  await expect.poll(() => page.workers().length, { timeout: 20_000 }).toBe(0);
  expect(errors).toEqual([]);
});

test('a learned fit has the same bits on the page and on Web Workers, whether or not the policy allows WebAssembly', async () => {
  servers.push(
    await serve(
      join(folder, 'page/dist'),
      "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; img-src data:",
    ),
  );
  const runs = [];
  for (const address of [url, servers.at(-1).url]) {
    const { page, errors } = await visit(browser, address);
    runs.push(
      await page.evaluate(async () => {
        const options = { tolerance: 3e-4, seed: 1, multilevel: { controlVariate: 'learned' } };
        const empty = Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0);
        return {
          here: window.library.solve(window.problem, options),
          elsewhere: await window.library.solveAsync({ module: '/problem.js' }, { ...options, workers: 2 }),
          compiles: await WebAssembly.compile(empty).then(Boolean, () => false),
        };
      }),
    );
    expect(errors).toEqual([]);
  }
  const [{ here }] = runs;
  expectSolved(here, Math.exp(-0.2) * blackScholes(1, 1, 0, 0.3, 1).price, 3e-4);
  expect(runs).toEqual([false, true].map((compiles) => ({ here, elsewhere: here, compiles })));
});

test.each([
  ['walls and early exercise', 'constrained', 3e-3],
  ['jumps and events', 'leaping', 3e-3],
  ['sweeps', 'wide', 0.02],
])('%s have the same bits on the page and on Web Workers', async (_, name, tolerance) => {
  const { page, errors } = await visit(browser, url);
  const [here, elsewhere] = await page.evaluate(
    async ([name, tolerance]) => {
      const options = { tolerance, seed: 1 };
      return [
        window.library.solve(window[name], options),
        await window.library.solveAsync({ module: '/problem.js', export: name }, { ...options, workers: 2 }),
      ];
    },
    [name, tolerance],
  );
  expect(here.status).toBe('converged');
  expect(elsewhere).toEqual(here);
  expect(errors).toEqual([]);
});

test('a surface that Node saved loads in a page, and Web Workers fit the one that the page does', async () => {
  const options = { region: { lower: 0.8, upper: 1.3 }, tolerance: 3e-3, seed: 1 };
  const surface = solveSurface(problem, options);
  const { page, errors } = await visit(browser, url);
  const [value, here, elsewhere] = await page.evaluate(
    async ([saved, options]) => {
      const { loadSurface, solveSurface, solveSurfaceAsync } = window.library;
      return [
        loadSurface(window.problem, saved).value(0.2, [1.1]),
        JSON.stringify(solveSurface(window.problem, options)),
        JSON.stringify(await solveSurfaceAsync({ module: '/problem.js' }, { ...options, workers: 2 })),
      ];
    },
    [JSON.stringify(surface), options],
  );
  expect(value).toBeCloseTo(surface.value(0.2, [1.1]), 10);
  expect(elsewhere).toEqual(here);
  expect(loadSurface(problem, here).value(0.2, [1.1])).toBeCloseTo(
    Math.exp(-0.16) * blackScholes(1.1, 1, 0, 0.3, 0.8).price,
    2,
  );
  expect(errors).toEqual([]);
});

test('a policy that Node saved steers in a page', async () => {
  const policy = solvePolicy(controlProblem(STEERED), { tolerance: 0.01, seed: 1 });
  const { page, errors } = await visit(browser, url);
  const control = await page.evaluate((saved) => {
    const { controlProblem, loadPolicy } = window.library;
    return loadPolicy(controlProblem(window.STEERED), saved).control(0.2, [0.7]);
  }, JSON.stringify(policy));
  expect(control).toEqual([expect.closeTo(policy.control(0.2, [0.7])[0], 9)]);
  expect(errors).toEqual([]);
});

test('many surfaces that Node saved load at once in Chromium and in Bun', async () => {
  const texts = SAVED.map((own) => JSON.stringify(solveSurface(own, { tolerance: 0.02, seed: 1 })));
  const { page, errors } = await visit(browser, url);
  const inChromium = await page.evaluate(
    (texts) => window.valuesOf(window.library.loadSurface, texts),
    texts,
  );
  writeFileSync(
    join(folder, 'page/load.js'),
    `import { loadSurface } from 'nested-pde';
    import { valuesOf } from './saved.js';
    console.log(JSON.stringify(valuesOf(loadSurface, ${JSON.stringify(texts)})));`,
  );
  const inBun = JSON.parse(
    await run(`${ROOT}node_modules/.bin/bun`, ['--no-install', 'load.js'], join(folder, 'page')),
  );
  const expected = valuesOf(loadSurface, texts).map((value) => expect.closeTo(value, 6));
  expect([inChromium, inBun]).toEqual([expected, expected]);
  expect(errors).toEqual([]);
});

test.each(['workers', 'the page'])(
  'an endless run on %s reports progress, lets the page draw, and stops on a click',
  async (where) => {
    const { page, errors } = await visit(browser, url);
    await page.evaluate((where) => {
      const controller = new AbortController();
      document.body.append(
        Object.assign(document.createElement('button'), {
          textContent: 'Stop',
          onclick: () => controller.abort(),
        }),
      );
      window.reports = 0;
      const options = {
        tolerance: 1e-9,
        maxSeconds: Infinity,
        signal: controller.signal,
        onProgress: () => window.reports++,
      };
      window.solution = window.library.solveAsync(
        where === 'workers' ? { module: '/problem.js' } : window.problem,
        options,
      );
    }, where);
    await expect.poll(() => page.evaluate(() => window.reports), { timeout: 60_000 }).toBeGreaterThan(10);
    // A click waits for frames to be drawn, so it cannot happen on a blocked page.
    await page.click('button');
    const { status, value } = await page.evaluate(() => window.solution);
    expect(status).toBe('aborted');
    expect(value).toBeCloseTo(0.0976, 2);
    expect(errors).toEqual([]);
  },
);

test('errors keep their type, from a Web Worker too', async () => {
  const { page } = await visit(browser, url);
  const errors = await page.evaluate(() => {
    const { solveAsync, NestedPdeError } = window.library;
    const attempts = [
      solveAsync({ module: '/problem.js', export: 'failing' }),
      solveAsync(window.problem, { checkpoint: 'run.json' }),
      solveAsync({ module: '/absent.js' }),
    ];
    return Promise.all(
      attempts.map((attempt) =>
        attempt.catch((error) => [error instanceof NestedPdeError && error.name, error.field]),
      ),
    );
  });
  expect(errors).toEqual([
    ['EvaluationError', 'g'],
    ['InputError', 'checkpoint'],
    ['InputError', 'module'],
  ]);
});

test("the guide's page runs", async () => {
  cpSync(fixture('page/index.html'), join(guide, 'web/index.html'));
  cpSync(join(guide, 'problem.js'), join(guide, 'web/problem.js'));
  const { page, errors } = await visit(browser, await bundle(join(guide, 'web')));
  await expect.poll(() => page.textContent('body'), { timeout: 60_000 }).toMatch(/^converged: 0\.\d+/);
  expect(errors).toEqual([]);
});

/** A project with the guide's files, and the build installed as its dependency. */
function project(name, main) {
  const app = join(folder, name);
  cpSync(join(guide, 'web'), app, { recursive: true, filter: (path) => !path.endsWith('dist') });
  cpSync(fixture('page/index.html'), join(app, 'index.html'));
  cpSync(join(guide, 'problem.js'), join(app, 'problem.js'));
  for (const part of ['dist', 'package.json'])
    cpSync(join(ROOT, part), join(app, 'node_modules/nested-pde', part), { recursive: true });
  writeFileSync(join(app, 'package.json'), '{"type":"module"}');
  if (main) writeFileSync(join(app, 'main.js'), main);
  return app;
}

const showing = (module) => `import { solveAsync } from 'nested-pde';
  solveAsync({ module: ${module} }, { tolerance: 0.01, workers: 1 }).then(({ status }) => status, ({ message }) => message).then((text) => (document.body.textContent = text));`;

async function expectText(address, pattern) {
  const { page } = await visit(browser, address);
  await expect.poll(() => page.textContent('body'), { timeout: 60_000 }).toMatch(pattern);
  await page.close();
}

test("under the guide's config, Vite's dev server runs workers and nested-pde/ndarray", async () => {
  const main = `import { grid } from 'nested-pde/ndarray'; if (grid([[1, 2]]).shape[0] !== 2) throw new Error(); ${showing("'/problem.js'")}`;
  const server = await createServer({
    root: project('dev', main),
    logLevel: 'silent',
    server: { host: '127.0.0.1', port: 0 },
  });
  servers.push(await server.listen());
  await expectText(server.resolvedUrls.local[0], /^converged/);
});

test('a module that the bundler only copied is named as the cause', async () => {
  await expectText(
    await bundle(project('copied', showing("new URL('./problem.js', import.meta.url)"))),
    /^module .{0,300}entry of its own/s,
  );
});

test("esbuild needs the guide's command, and each way to fail names its own cause", async () => {
  const app = project('esbuild', showing("'/problem.js'"));
  const [command] = /(?<=npx )esbuild [^`]*/.exec(readFileSync(join(ROOT, 'docs/parallel.md'), 'utf8'));
  const served = async (line, policy = "default-src 'self'") => {
    await run(
      'bash',
      ['-c', `rm -rf dist; ${ROOT}node_modules/.bin/${line.trim()}; cp index.html dist`],
      app,
    );
    servers.push(await serve(join(app, 'dist'), policy));
    return servers.at(-1).url;
  };
  await expectText(await served(command), /^converged/);
  await expectText(await served(command, "default-src 'self'; worker-src 'none'"), /content security policy/);
  await expectText(await served(command.replace(/\S*web-worker\S*/, '')), /web-worker.js, did not load/);
});
