import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const fixture = (name) => new URL(`../fixtures/${name}`, import.meta.url);

/** Resolves with what a command prints, once it has exited by itself with status 0. */
export async function run(command, args, cwd = ROOT) {
  try {
    return (await promisify(execFile)(command, args, { cwd, maxBuffer: 2 ** 26 })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

/** A folder that is removed after the file's tests. */
export function scratchFolder(parent = tmpdir()) {
  const folder = mkdtempSync(join(parent, 'nested-pde-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function until(condition, what) {
  for (let tries = 0; tries < 3000; tries++) {
    if (await condition()) return;
    await sleep(20);
  }
  throw new Error(`Gave up waiting for ${what}.`);
}
