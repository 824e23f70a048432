// The built site, in headless Chromium. With SCREENSHOTS=1, pictures of its pages go to .cache/screenshots.
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { launchChromium, serve, visit } from './browser.js';
import { ROOT } from './processes.js';

/** Serves it for the tests of one file. `open` takes a path in it. */
export function servedSite() {
  let browser, server;
  beforeAll(async () => {
    browser = await launchChromium();
    server = await serve(join(ROOT, 'site'), "default-src 'self' 'unsafe-inline' data:");
  });
  afterAll(() => Promise.all([browser?.close(), server?.close()]));
  const addressOf = (path) => new URL(path, server.url).href;
  return { addressOf, open: (path, width) => visit(browser, addressOf(path), width) };
}

export async function photograph(page, name) {
  if (!process.env.SCREENSHOTS) return;
  const path = join(ROOT, `.cache/screenshots/${name}-${page.viewportSize().width}.png`);
  await page.screenshot({ path, fullPage: true });
}

/** No errors, and nothing wider than the screen. It closes the page. */
export async function expectSound({ page, errors }, name) {
  await photograph(page, name);
  const width = await page.evaluate(() => document.documentElement.scrollWidth);
  expect(width, name).toBeLessThanOrEqual(page.viewportSize().width);
  expect(errors, name).toEqual([]);
  await page.close();
}
