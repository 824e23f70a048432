import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../support/processes.js';
import { expectSound, photograph, servedSite } from '../support/site.js';

const { addressOf, open } = servedSite();
const PLAYGROUND = 'playground/index.html';

const reaches = (page, status) =>
  expect.poll(() => page.textContent('#status'), { timeout: 100_000 }).toBe(status);
const numberIn = async (page, id) => parseFloat(await page.textContent(id));

const heat = (g) =>
  `export default {\n  x0: [0], T: 1, mu: 0, sigma: 1,\n  f: () => 0,\n  g: (x) => ${g},\n};`;

async function type(page, code) {
  await page.click('.cm-content');
  await page.keyboard.press('ControlOrMeta+a');
  await page.keyboard.insertText(code);
}

async function runTyped(page, code, status) {
  await type(page, code);
  await page.click('#run');
  await reaches(page, status);
}

describe.each([1280, 375])('at a width of %i', (width) => {
  test('bad input leaves its error on the screen, and no caption', async () => {
    const visited = await open(`${PLAYGROUND}#problem=doubleWells&T=-1`, width);
    const { page } = visited;
    await page.setViewportSize({ width, height: 500 });
    await page.click('#run');
    await reaches(page, 'error');
    const { y, height } = await page.locator('#message').boundingBox();
    expect([y >= 0, y + height <= 501]).toEqual([true, true]);
    expect(await page.textContent('#message')).toMatch(/^T is -1/);
    expect(await page.textContent('#caption')).toBe('');
    await expectSound(visited, 'playground-error');
  });

  test('the playground closes on the true value of a changed problem, in Web Workers', async () => {
    const visited = await open(PLAYGROUND, width);
    const { page, workers } = visited;
    await page.selectOption('#problem', 'hjb');
    await page.fill('[name=dimension]', '50');
    await page.fill('#tolerance', '0.0007');
    await page.click('#run');
    await reaches(page, 'converged');
    expect(await numberIn(page, '#truth')).toBeCloseTo(Math.log(48.5), 2);
    expect(Math.abs((await numberIn(page, '#estimate')) - (await numberIn(page, '#truth')))).toBeLessThan(
      0.0021,
    );
    expect(await page.locator('#chart [aria-label=area] path').count()).toBe(1);
    expect(workers.length).toBeGreaterThan(0);
    expect(await page.isVisible('#function')).toBe(false);
    await expectSound(visited, 'playground');
  });

  test.each([
    ['doubleWells', 0.02, 3.876],
    ['americanPut', 0.1, 7.199],
  ])('the playground draws u for %s over two chosen axes', async (name, tolerance, truth) => {
    const visited = await open(PLAYGROUND, width);
    const { page } = visited;
    await page.selectOption('#problem', name);
    await page.fill('#tolerance', String(tolerance));
    await page.click('#run');
    await reaches(page, 'converged');
    expect(await numberIn(page, '#truth')).toBeCloseTo(truth, 2);
    expect(Math.abs((await numberIn(page, '#estimate')) - truth)).toBeLessThan(3 * tolerance);
    expect(await page.textContent('#caption')).toMatch(/RMS error is below 0\./);
    const contours = (axes) =>
      page.locator(`#picture [aria-label="u over ${axes}"] [aria-label=contour] path`).count();
    expect(await contours('x1 and x2')).toBeGreaterThan(8);
    await page.selectOption('#across', 'x2');
    expect(await contours('x2 and t')).toBeGreaterThan(8);
    if (width < 400) await page.selectOption('#up', 'x1');
    const [band, picture] = await Promise.all(
      ['#chart', '#picture'].map((id) => page.locator(id).boundingBox()),
    );
    expect(picture.x > band.x).toBe(width > 400);
    await expectSound(visited, `playground-${name}`);
  });

  test('the editor runs what is typed, and shows a mistake as text beside it', async () => {
    const visited = await open(PLAYGROUND, width);
    const { page } = visited;
    await page.selectOption('#problem', 'crashes');
    await page.fill('[name=stocks]', '3');
    await page.fill('#tolerance', '0.05');
    await page.check('#edit');
    expect(await page.innerText('#editor')).toMatch(/stocks = 3,[^]*mertonJumps/);
    await page.click('#run');
    await reaches(page, 'converged');
    expect(Math.abs((await numberIn(page, '#estimate')) - (await numberIn(page, '#truth')))).toBeLessThan(
      0.15,
    );
    await photograph(page, 'editor');

    await runTyped(page, heat('Math.cos(x[0])'), 'converged');
    expect(await numberIn(page, '#estimate')).toBeCloseTo(Math.exp(-0.5), 1);
    expect(await page.textContent('#truth')).toMatch(/not known/);

    await runTyped(page, heat("{ throw new Error('<b>no</b>') }"), 'error');
    expect(await page.textContent('#mistakes')).toMatch(/^Line 4: g threw at .*<b>no<\/b>/);
    expect(await page.locator('#mistakes b').count()).toBe(0);
    const [code, mistakes] = await Promise.all(
      ['#editor', '#mistakes'].map((id) => page.locator(id).boundingBox()),
    );
    expect(mistakes.x >= code.x + code.width).toBe(width > 400);
    await expectSound(visited, 'editor-mistake');
  });
});

async function expectMotion(page) {
  const drawing = await page.innerHTML('#carts');
  await expect.poll(() => page.innerHTML('#carts')).not.toBe(drawing);
  expect(await page.textContent('#achieved')).toMatch(/It costs 7\./);
  for (const width of process.env.SCREENSHOTS ? [375, 1280] : []) {
    await page.setViewportSize({ width, height: 900 });
    await photograph(page, 'carts');
  }
}

test('the playground stops on request, explains bad input, and solves every problem it offers', async () => {
  const { page, errors } = await open(PLAYGROUND);
  await page.selectOption('#problem', 'hjb');
  await page.fill('#tolerance', '1e-9');
  await page.click('#run');
  await page.waitForSelector('#chart svg');
  await page.click('#stop');
  await reaches(page, 'aborted');

  await page.fill('[name=dimension]', '0');
  await page.click('#run');
  await reaches(page, 'error');
  expect(await page.textContent('#message')).toContain('whole number');

  for (const option of await page.locator('#problem option').all()) {
    await page.selectOption('#problem', await option.getAttribute('value'));
    for (const id of ['#estimate', '#chart', '#picture', '#carts', '#message'])
      expect(await page.textContent(id)).toBe('');
    const tolerance = 10 * Number(await page.inputValue('#tolerance'));
    await page.fill('#tolerance', String(tolerance));
    await page.click('#run');
    await reaches(page, 'converged');
    expect(Math.abs((await numberIn(page, '#estimate')) - (await numberIn(page, '#truth')))).toBeLessThan(
      3 * tolerance,
    );
    if ((await option.getAttribute('value')) === 'cartAndPole') await expectMotion(page);
  }
  expect(errors).toEqual([]);
});

test('the editor names mistakes by their line, ends an endless loop, and keeps what was typed', async () => {
  const { page, errors } = await open(PLAYGROUND);
  await page.check('#edit');
  for (const [code, mistake] of [
    [heat('1 +* 2'), /^Line 4: Unexpected token/],
    [heat('-x[0] ** 2'), /^Line 4: Unexpected token/],
    ["\nimport { solveOnCluster } from 'nested-pde/cluster';\nsolveOnCluster();", /^Line 2: .* Node/],
    ['\nexport default unknown;', /^Line 2: unknown is not defined/],
    [heat('0').replace('T: 1', 'T: -1'), /^T is -1/],
  ]) {
    await runTyped(page, code, 'error');
    expect(await page.textContent('#mistakes')).toMatch(mistake);
  }

  await runTyped(page, 'const problem = {};', 'finished');
  expect(await page.textContent('#mistakes')).toMatch(/export default/);

  await runTyped(page, heat('{ for (;;); }'), 'running');
  await page.click('#stop');
  await reaches(page, 'aborted');
  await expect.poll(() => page.workers().length).toBe(0);

  await runTyped(page, `${heat('Math.abs(x[0])')}\nexport const options = { tolerance: 1e-12 };`, 'running');
  await page.waitForSelector('#chart svg');
  expect(await page.textContent('#override')).toContain('tolerance: 1e-12');
  await page.click('#stop');
  await reaches(page, 'aborted');
  expect(await numberIn(page, '#estimate')).toBeCloseTo(Math.sqrt(2 / Math.PI), 1);

  await page.uncheck('#edit');
  await page.check('#edit');
  expect(await page.innerText('#editor')).toContain('Math.abs');
  await page.selectOption('#problem', 'ring');
  expect(await page.innerText('#editor')).toContain('on a ring');
  await page.selectOption('#problem', 'doubleWells');
  expect(await page.innerText('#editor')).toContain('Math.abs');
  await page.click('#reset');
  expect(await page.innerText('#editor')).toContain('double well');
  await page.click('.cm-content');
  await page.keyboard.press('ControlOrMeta+z');
  expect(await page.innerText('#editor')).toContain('Math.abs');
  expect(errors).toEqual([]);
});

test('what was typed outlasts a reload, a link and a new visit, and code from an address waits for Solve', async () => {
  const address = addressOf(PLAYGROUND);
  const { page, errors } = await open(address);
  await page.selectOption('#problem', 'hjb');
  await page.fill('[name=dimension]', '7');
  await page.check('#edit');
  await type(page, "console.log('a & b = 100%');");
  async function expectKept(own) {
    expect(await own.innerText('#editor')).toContain('a & b = 100%');
    expect([await own.inputValue('#problem'), await own.inputValue('[name=dimension]')]).toEqual([
      'hjb',
      '7',
    ]);
  }
  await page.reload();
  await expectKept(page);
  await page.click('#code a');
  await page.waitForURL(/Problem\.html/);
  await page.goBack();
  await expectKept(page);

  const other = await open(page.url());
  await expectKept(other.page);
  expect([await other.page.textContent('#status'), other.workers]).toEqual(['ready', []]);
  await other.page.click('#run');
  await reaches(other.page, 'finished');
  expect(await other.page.textContent('#output')).toBe('a & b = 100%\n');

  await page.goto(`${address}#problem=hjb&edit=on&code=borrowed`);
  await expect.poll(() => page.innerText('#editor')).toContain('borrowed');
  await page.goto(addressOf('index.html'));
  await page.goto(address);
  await expectKept(page);
  expect([...errors, ...other.errors]).toEqual([]);
});

test('edited code gives way to changed fields only if the reader agrees', async () => {
  const { page } = await open(`${PLAYGROUND}#problem=hjb&edit=on`);
  await type(page, '// mine');
  for (const [answer, dimension, code] of [
    ['dismiss', '3', '// mine'],
    ['accept', '4', 'dimension = 4'],
  ]) {
    await page.uncheck('#edit');
    await page.fill('[name=dimension]', dimension);
    await Promise.all([page.waitForEvent('dialog').then((dialog) => dialog[answer]()), page.check('#edit')]);
    expect(await page.innerText('#editor')).toContain(code);
  }
});

const exampleOf = (guide, n) =>
  [...readFileSync(join(ROOT, `docs/${guide}.md`), 'utf8').matchAll(/^```ts\n(.*?)^```/gms)][n][1];

test('an example that needs a second file says so', async () => {
  const { page } = await open(`${PLAYGROUND}#edit=on`);
  await runTyped(page, exampleOf('parallel', 1), 'error');
  expect(await page.textContent('#mistakes')).toMatch(/^Line 4: import\.meta\.url leads to a second file/);
});

test.each([
  ['getting-started', 0, /^converged\n5\.[01]/],
  ['methods', 0, /^0\.05/],
  ['sensitivities', 1, /^1[67]\./],
])('in the guide %s, example %i runs when it is pasted', async (guide, n, printed) => {
  const code = exampleOf(guide, n);
  const { page, errors } = await open(`${PLAYGROUND}#edit=on`);
  await runTyped(page, code, 'finished');
  expect(await page.textContent('#output')).toMatch(printed);
  expect(errors).toEqual([]);
});

test('a put on 200 stocks has a payoff, and a true value with its own error', async () => {
  const { page } = await open(`${PLAYGROUND}#problem=americanPut&stocks=200&edit=on`);
  const code = new URLSearchParams({
    code: `${readFileSync(join(ROOT, 'playground/sources/american-put.js'), 'utf8').replace('export default function', 'function put')}\nconsole.log(put({ stocks: 200 }).g(Array(200).fill(90)));`,
    edit: 'on',
  });
  await page.click('#run');
  expect(await page.textContent('#truth')).toMatch(/^0\.\d{5,} ± \d/);
  await page.goto(addressOf(`${PLAYGROUND}#${code}`));
  await reaches(page, 'ready');
  await page.click('#run');
  await reaches(page, 'finished');
  expect(await numberIn(page, '#output')).toBeCloseTo(10, 9);
});
