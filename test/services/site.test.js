// The built site, in headless Chromium. With SCREENSHOTS=1, each page's picture goes to .cache/screenshots.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { launchChromium, serve, visit } from '../support/browser.js';
import { ROOT } from '../support/processes.js';

let browser, site;

beforeAll(async () => {
  browser = await launchChromium();
  site = await serve(join(ROOT, 'site'), "default-src 'self' 'unsafe-inline' data:");
});

afterAll(() => Promise.all([browser?.close(), site?.close()]));

const reaches = (page, status) =>
  expect.poll(() => page.textContent('#status'), { timeout: 100_000 }).toBe(status);
const numberIn = async (page, id) => parseFloat(await page.textContent(id));

const heat = (g) =>
  `export default {\n  x0: [0], T: 1, mu: 0, sigma: 1,\n  f: () => 0,\n  g: (x) => ${g},\n};`;

async function runTyped(page, code, status) {
  await page.click('.cm-content');
  await page.keyboard.press('ControlOrMeta+a');
  await page.keyboard.insertText(code);
  await page.click('#run');
  await reaches(page, status);
}

describe.each([1280, 375])('at a width of %i', (width) => {
  async function photograph(page, name) {
    if (!process.env.SCREENSHOTS) return;
    await page.screenshot({ path: join(ROOT, `.cache/screenshots/${name}-${width}.png`), fullPage: true });
  }

  async function expectSound({ page, errors }, name) {
    await photograph(page, name);
    expect(await page.evaluate(() => document.documentElement.scrollWidth), name).toBeLessThanOrEqual(width);
    expect(errors, name).toEqual([]);
    await page.close();
  }

  test('every guide fits, with its formulas rendered and nothing from the network', async () => {
    const guides = readdirSync(join(ROOT, 'site/documents')).map((name) => `documents/${name}`);
    for (const path of ['index.html', 'functions/nested-pde.hestonPortfolioDriver.html', ...guides]) {
      const visited = await visit(browser, site.url + path, width);
      expect(await visited.page.innerText('.col-content'), path).not.toMatch(/\$\$|\\(tfrac|sigma|partial)/);
      const overflowing = await visited.page.$$eval('pre:has(code.ts)', (blocks) =>
        blocks
          .filter((block) => block.scrollWidth > block.clientWidth + 1 && block.clientWidth > 0)
          .map((block) => block.textContent),
      );
      if (width > 400) expect.soft(overflowing, path).toEqual([]);
      await expectSound(visited, path.replace(/^.*\/|\.html$/g, ''));
    }
  });

  test('the playground closes on the true value of a changed problem, in Web Workers', async () => {
    const visited = await visit(browser, `${site.url}playground/index.html`, width);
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
    const visited = await visit(browser, `${site.url}playground/index.html`, width);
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
    const visited = await visit(browser, `${site.url}playground/index.html`, width);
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

test('the playground stops on request, explains bad input, and solves every problem it offers', async () => {
  const { page, errors } = await visit(browser, `${site.url}playground/index.html`);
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
    const tolerance = 10 * Number(await page.inputValue('#tolerance'));
    await page.fill('#tolerance', String(tolerance));
    await page.click('#run');
    await reaches(page, 'converged');
    expect(Math.abs((await numberIn(page, '#estimate')) - (await numberIn(page, '#truth')))).toBeLessThan(
      3 * tolerance,
    );
  }
  expect(errors).toEqual([]);
});

test('the editor names mistakes by their line, ends an endless loop, and keeps what was typed', async () => {
  const { page, errors } = await visit(browser, `${site.url}playground/index.html`);
  await page.check('#edit');
  for (const [code, mistake] of [
    [heat('1 +* 2'), /^Line 4: Unexpected token/],
    ['\nexport default unknown;', /^Line 2: unknown is not defined/],
    ['const problem = {};', /export default/],
    [heat('0').replace('T: 1', 'T: -1'), /^T is -1/],
  ]) {
    await runTyped(page, code, 'error');
    expect(await page.textContent('#mistakes')).toMatch(mistake);
  }

  await runTyped(page, heat('{ for (;;); }'), 'running');
  await page.click('#stop');
  await reaches(page, 'aborted');
  await expect.poll(() => page.workers().length).toBe(0);

  await runTyped(page, `${heat('Math.abs(x[0])')}\nexport const options = { tolerance: 1e-12 };`, 'running');
  await page.waitForSelector('#chart svg');
  await page.click('#stop');
  await reaches(page, 'aborted');
  expect(await numberIn(page, '#estimate')).toBeCloseTo(Math.sqrt(2 / Math.PI), 1);

  await page.uncheck('#edit');
  await page.check('#edit');
  expect(await page.innerText('#editor')).toContain('Math.abs');
  await page.selectOption('#problem', 'ring');
  await page.click('.cm-content');
  await page.keyboard.press('ControlOrMeta+z');
  expect(await page.innerText('#editor')).toContain('Math.abs');
  expect(errors).toEqual([]);
});
