import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../support/processes.js';
import { expectSound, servedSite } from '../support/site.js';

const { open } = servedSite();

describe.each([1280, 375])('at a width of %i', (width) => {
  test('every guide fits, with its formulas rendered and nothing from the network', async () => {
    const guides = readdirSync(join(ROOT, 'site/documents')).map((name) => `documents/${name}`);
    for (const path of ['index.html', 'functions/nested-pde.hestonPortfolioDriver.html', ...guides]) {
      const visited = await open(path, width);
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

  test('the first pages link to the playground on their first screen', async () => {
    for (const path of ['index.html', 'documents/Getting_started.html']) {
      const { page } = await open(path, width);
      expect(
        (await page.locator('.col-content a[href$="playground/index.html"]').boundingBox()).y,
      ).toBeLessThan(400);
      await page.close();
    }
  });
});

test.each([
  ['American', 'Walls and early exercise'],
  ['barrier', 'Walls and early exercise'],
  ['dividend', 'Jumps and dated events'],
])('a search for %s finds the guide', async (word, guide) => {
  const { page } = await open('index.html');
  await page.click('#tsd-search-trigger');
  await expect
    .poll(async () => (await page.fill('#tsd-search-input', word), page.innerText('#tsd-search-results')), {
      interval: 500,
      timeout: 10_000,
    })
    .toContain(guide);
});
