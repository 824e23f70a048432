import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { version } from '../../../package.json';
import type { ErrorData } from '../../core/error-data.js';
import { badInput, messageOf } from '../../core/errors.js';
import { digest } from '../checkpoint/digest.js';
import type { BlockResult } from '../local/blocks.js';
import type { Fingerprint } from '../local/fingerprint.js';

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
  /** As `SharedParts` packs it. */
  block: unknown;
}

export interface Sender {
  worker: string;
  threads: number;
}

/** A worker's answer to one job. A refusal says why this worker cannot run it, and a fault why Redis would not take its reply. `missing` names a shared part that Redis has lost. */
export type Message = Sender & { ticket: number } & Answer;

export type Answer =
  | { result: BlockResult }
  | { error: ErrorData }
  | { refusal: string }
  | { fault: string }
  | { missing: string };

/** What a worker writes while its threads are busy. `beat` changes each time. */
export type Heartbeat = Sender & { beat: number };

/** How often a coordinator looks at the queue, and a busy worker shows that it is alive. */
export const TICK_MS = 250;
/** The keys of a run and of busy workers expire after this long without a tick. */
export const LEASE_MS = 10_000;

export async function moduleIdentity(url: string): Promise<Identity['module']> {
  try {
    const path = fileURLToPath(url);
    const source = await readFile(path, 'utf8');
    return { name: basename(path), digest: digest(source.replace(/^\uFEFF/, '').replaceAll('\r\n', '\n')) };
  } catch (error) {
    throw badInput('module', url, `A cluster needs a file that it can read: ${messageOf(error)}`);
  }
}
