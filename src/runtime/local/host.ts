import type { Settings } from '../../core/input/settings.js';
import type { Isolate, Model, Start } from '../../core/model.js';
import type { Executor } from './blocks.js';
import type { RunState } from './run.js';

/** A checked `ProblemModule`, as plain data. */
export interface ModuleSource {
  url: string;
  export: string;
  args: unknown[];
}

/** A checkpoint file, open for one run. */
export interface Checkpoint {
  /** The seed and state found in it, if it existed. */
  saved: { seed: number; state: RunState } | null;
  save(state: RunState): void;
}

/** What differs between Node and a browser. */
export interface Host {
  isolate: Isolate;
  cores(): number;
  /** The absolute URL of a module. */
  resolve(module: URL | string): string;
  /** Lets timers and input events run. */
  breathe(): Promise<void>;
  openPool(source: ModuleSource, workers: number): Promise<Executor>;
  /** With `anySeed`, the file's seed is taken whatever `settings` says. */
  openCheckpoint(
    path: string,
    model: Model,
    starts: Start[],
    settings: Settings,
    anySeed: boolean,
  ): Checkpoint;
}
