import type { ErrorData } from '../../core/error-data.js';
import type { ParameterValues } from '../../core/input/family.js';
import type { Settings } from '../../core/input/settings.js';
import type { Machine, Model, Start } from '../../core/model/model.js';
import type { Block, BlockResult } from './blocks.js';
import type { Fingerprint } from './fingerprint.js';
import type { RunState } from './run.js';

/** A checked `ProblemModule`, as plain data. */
export interface ModuleSource {
  url: string;
  export: string;
  args: unknown[];
  /** Set if the export is a function of these. */
  parameters?: ParameterValues;
}

/** A checkpoint file, open for one run. */
export interface Checkpoint {
  /** The seed and state found in it, if it existed. */
  saved: { seed: number; state: RunState } | null;
  /** Throws a `CheckpointError` if it cannot, and then leaves the last save as it was. */
  save(state: RunState): void;
  /** Shows that the run is alive. */
  touch(): void;
  /** Lets another run have the file. */
  close(): void;
}

/** What a checkpoint must match. */
export interface RunIdentity {
  model: Model;
  starts: Start[];
  fingerprint: Fingerprint;
  settings: Settings;
  /** Whether the file's seed is taken, whatever `settings` says. */
  anySeed: boolean;
}

// The messages between a coordinator and a worker of any kind.

export interface BlockRequest {
  source: ModuleSource;
  /** That of the caller's problem. A thread whose own differs runs nothing. */
  fingerprint: Fingerprint;
  /** Tells apart the runs of one export that a thread serves, where their fingerprints might not. */
  variant?: string;
  block: Block;
}

/** `differs` names a part of the problem, and `crash` says how a thread died. */
export type Reply = { result: BlockResult } | { error: ErrorData } | { differs: string } | { crash: string };

/** Threads of either kind. */
export interface Pool {
  run(request: BlockRequest): Promise<Reply>;
  close(): Promise<void>;
}

/** What differs between Node and a browser. */
export interface Host {
  machine: Machine;
  /** How to name a module, and what to check when one cannot be loaded. */
  moduleExample: string;
  loadingRemedy(url: string, cause: string): string;
  cores(): number;
  /** The absolute URL of a module. */
  resolve(module: URL | string): string;
  /** Lets timers and input events run. */
  breathe(): Promise<void>;
  openPool(workers: number): Promise<Pool>;
  openCheckpoint(path: string | URL, run: RunIdentity): Checkpoint;
}
