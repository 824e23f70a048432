import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { InputError, loadPolicy, loadSurface, solveSurface, solveSurfaceAsync } from 'nested-pde';
import { describe, expect, test, vi } from 'vitest';
import { knockOut } from '../fixtures/problems.js';
import { jetsOf, RUNS } from '../fixtures/surfaces/runs.js';
import { errorFrom } from '../support/expect.js';
import { fixture } from '../support/processes.js';

const problem = knockOut();
const options = { region: { lower: 0.7, upper: Infinity }, tolerance: 5e-3, seed: 1 };
const surface = solveSurface(problem, options);
const text = JSON.stringify(surface);
const points = [0, 0.3, 0.9].map((t) => [t, [0.8 + t / 2]]);

test('one seed gives the same surface in slices and on threads, with progress', async () => {
  const reports = [];
  const sliced = await solveSurfaceAsync(problem, {
    ...options,
    onProgress: (report) => reports.push(report),
  });
  const threaded = await solveSurfaceAsync(
    { module: fixture('problems.js'), export: 'knockOut' },
    { ...options, workers: 3 },
  );
  expect(surface).toMatchObject({ status: 'converged', seed: 1 });
  expect([sliced, threaded].map((other) => JSON.stringify(other))).toEqual([text, text]);
  expect(reports.at(-1)).toMatchObject({ fraction: 1, standardError: surface.error });
});

test('an abort returns the best fit so far, or says that there is none', async () => {
  const controller = new AbortController();
  const onProgress = ({ standardError }) => standardError < 0.05 && controller.abort();
  const late = await solveSurfaceAsync(problem, {
    ...options,
    tolerance: 1e-9,
    signal: controller.signal,
    onProgress,
  });
  expect(late.status).toBe('aborted');
  expect(late.error).toBeLessThan(0.05);
  expect(late.warnings[0]).toMatch(/aborted at an error of/);

  const early = await solveSurfaceAsync(problem, { ...options, signal: AbortSignal.abort() });
  for (const empty of [early, loadSurface(problem, JSON.stringify(early))]) {
    expect(empty).toMatchObject({ status: 'aborted', error: Number.MAX_VALUE });
    expect(empty.warnings[0]).toContain('nothing');
    expect(empty.value(0.5, [0.75])).toBe(0.25);
  }
});

test('a time that only rounding tells from a date is that date', () => {
  expect(0.1 * 3).not.toBe(0.3);
  expect(surface.value(0.1 * 3, [0.75])).toBe(surface.value(0.3, [0.75]));
  expect(surface.value(0.3 + 1e-6, [0.75])).toBeLessThan(surface.value(0.3, [0.75]));
});

describe('a saved surface', () => {
  const reordered = (_, value) =>
    value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value;

  test.each([
    ['parsed', problem, JSON.parse(text)],
    ['as text', problem, text],
    ['with its keys in another order', problem, JSON.parse(text, reordered)],
    ['with a byte-order mark', problem, `\uFEFF${text}`],
    ['from a Buffer', problem, Buffer.from(text)],
    ['from UTF-16', problem, Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ["with a database's own field", problem, { _id: 'a1', ...JSON.parse(text) }],
    ['for another x0, which a region does not depend on', { ...problem, x0: [0.9] }, text],
  ])('loads %s, to the same bits', (_, own, saved) => {
    const loaded = loadSurface(own, saved);
    expect(jetsOf(loaded, points)).toEqual(jetsOf(surface, points));
    expect(loaded).toMatchObject({ error: surface.error, status: 'converged', warnings: [], seed: 1 });
    expect(JSON.parse(JSON.stringify(loaded))).toEqual(JSON.parse(text));
  });

  test.each([
    ['not valid JSON', problem, text.slice(0, -40)],
    ['not a surface', problem, { format: 'nested-pde checkpoint', version: 1 }],
    ['not a surface', problem, undefined],
    ['Upgrade', problem, { ...JSON.parse(text), version: 99 }],
    ['damaged', problem, { ...JSON.parse(text), fit: undefined }],
    [
      'rounded to 15 digits',
      problem,
      JSON.parse(text, (_, value) => (typeof value === 'number' ? Number(value.toPrecision(15)) : value)),
    ],
    ['its dimension differs', { ...problem, x0: [1, 1] }, text],
    ['its t0 or T differs', { ...problem, T: 1.1 }, text],
    ['its sigma differs', { ...problem, sigma: 0.31 }, text],
    ['its f differs', { ...problem, f: (t, x, u) => -0.0501 * u }, text],
    ['its g differs', { ...problem, g: (x) => Math.max(1.001 - x[0], 0) }, text],
    ['its boundary differs', knockOut({ rebate: 0.01 }), text],
    ['its exercise differs', knockOut({ dates: [0.3] }), text],
  ])('is refused with the cause: %s (%#)', (cause, own, saved) => {
    const error = errorFrom(() => loadSurface(own, saved));
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toContain(cause);
  });

  test('is refused when any leading digit has changed', () => {
    const digits = [...text.matchAll(/(?<=[[,:]-?)\d/g)].map(({ index }) => index);
    fc.assert(
      fc.property(fc.constantFrom(...digits), (at) => {
        const changed = `${text.slice(0, at)}${(Number(text[at]) % 9) + 1}${text.slice(at + 1)}`;
        expect(errorFrom(() => loadSurface(problem, changed))).toBeInstanceOf(InputError);
      }),
    );
  });

  test('takes no WebAssembly memory, and can be saved again in the present format', () => {
    const memories = vi.spyOn(WebAssembly, 'Memory');
    for (const [name, { problem: own, points: at }] of Object.entries(RUNS)) {
      const loaded = loadSurface(
        own,
        JSON.parse(readFileSync(fixture(`surfaces/${name}.json`), 'utf8')).saved,
      );
      expect(jetsOf(loadSurface(own, JSON.stringify(loaded)), at)).toEqual(jetsOf(loaded, at));
    }
    expect(memories).not.toHaveBeenCalled();
    memories.mockRestore();
  });

  test.each(Object.keys(RUNS))('of %s gives what it gave when it was saved', (name) => {
    const { saved, jets } = JSON.parse(readFileSync(fixture(`surfaces/${name}.json`), 'utf8'));
    const loaded = loadSurface(RUNS[name].problem, saved);
    jetsOf(loaded, RUNS[name].points).forEach((entry, k) => expect(entry).toBeCloseTo(jets[k], 6));
    expect(loaded).toMatchObject({ error: saved.error, status: 'converged' });
  });

  test.each(Object.keys(RUNS).filter((name) => RUNS[name].isPolicy))(
    'of %s steers as it did when it was saved',
    (name) => {
      const { saved, controls } = JSON.parse(readFileSync(fixture(`surfaces/${name}.json`), 'utf8'));
      const loaded = loadPolicy(RUNS[name].problem, saved);
      RUNS[name].points.forEach(([t, x], p) =>
        loaded.control(t, x).forEach((entry, i) => expect(entry).toBeCloseTo(controls[p][i], 5)),
      );
      expect(loaded).toMatchObject({ achieved: saved.policy.achieved, loss: saved.policy.loss });
    },
  );
});
