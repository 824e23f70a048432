import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { version } from '../../../package.json';
import { badInput, messageOf } from '../../core/errors.js';
import { digest, type Fingerprint } from '../checkpoint/fingerprint.js';
import type { Block } from '../local/blocks.js';
import type { Reply } from '../workers/serve.js';

export const LIBRARY_VERSION: string = version;

/** Which problem a job is for. The name serves messages only: a worker finds its own module by the digest. */
export interface Identity {
  version: string;
  module: { name: string; digest: string };
  export: string;
  args: unknown[];
  fingerprint: Fingerprint;
}

export interface JobData {
  run: string;
  ticket: number;
  identity: Identity;
  block: Block;
}

/** Sent on the run's channel, which leaves no key behind. The coordinator asks again for what it misses. */
export type Message = { ticket: number } & (Reply | { refusal: string; worker: string });

export const channelOf = (run: string): string => `nested-pde:${run}`;

/** A worker's name carries its thread count, so that a coordinator knows how many blocks to keep queued. */
export const workerName = (id: string, threads: number): string => `${id}-x${threads}`;

export function parseWorkerName(client: string): { name: string; threads: number } {
  const name = client.slice(client.lastIndexOf(':') + 1);
  return { name, threads: Number(/-x(\d+)$/.exec(name)?.[1] ?? 1) };
}

export async function moduleIdentity(url: string): Promise<Identity['module']> {
  try {
    const path = fileURLToPath(url);
    const source = await readFile(path, 'utf8');
    return { name: basename(path), digest: digest(source.replace(/^\uFEFF/, '').replaceAll('\r\n', '\n')) };
  } catch (error) {
    throw badInput('module', url, `A cluster needs a file that it can read: ${messageOf(error)}`);
  }
}
