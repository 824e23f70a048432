import { existsSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { chromium } from 'playwright-core';
import { preview } from 'vite';

export function launchChromium() {
  const name = process.env.CHROMIUM ?? 'chromium';
  const executablePath = process.env.PATH.split(delimiter)
    .map((folder) => resolve(folder, name))
    .find(existsSync);
  if (!executablePath)
    throw new Error(`${name} is not on the path. Install Chromium, or set CHROMIUM to a browser.`);
  return chromium.launch({
    executablePath,
    args: ['--disable-gpu', '--disable-quic', '--js-flags=--random-seed=1'],
  });
}

/** Serves a folder on loopback under a content security policy. */
export async function serve(folder, policy) {
  const server = await preview({
    configFile: false,
    logLevel: 'silent',
    appType: 'mpa',
    build: { outDir: folder },
    preview: { host: '127.0.0.1', port: 0, headers: { 'Content-Security-Policy': policy } },
  });
  return { url: server.resolvedUrls.local[0], close: () => server.close() };
}

/** Opens a page, and collects its errors, which include breaches of the policy and failed requests. */
export async function visit(browser, url, width = 1280) {
  const page = await browser.newPage({ viewport: { width, height: 900 } });
  const errors = [];
  const workers = [];
  page.on('pageerror', (error) => errors.push(error.message));
  page.on(
    'console',
    (message) =>
      message.type() === 'error' &&
      !message.location().url.endsWith('favicon.ico') &&
      errors.push(message.text()),
  );
  page.on('worker', (worker) => workers.push(worker));
  await page.goto(url);
  return { page, errors, workers };
}
