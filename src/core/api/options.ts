import type { MultilevelChoices } from './choices.js';
import type { Solution } from './solution.js';

/** Options of {@link solve}. They are plain data. */
export interface Options {
  /** `'multilevel'`, the default, tunes itself and bounds its bias. `'nested'` is the paper's scheme. */
  method?: 'multilevel' | 'nested';
  /**
   * The wanted half-width of {@link Solution.interval}. With neither tolerance, it is 0.1% of the larger of the
   * value and the spread of the problem's data.
   */
  tolerance?: number;
  /** The wanted half-width as a fraction of the value. With both tolerances, meeting either is enough. */
  relativeTolerance?: number;
  /**
   * Stop by then with the best answer so far. The default is 10 with no tolerance, 120 with one, and no limit
   * for the nested method. `Infinity` lifts the limit.
   */
  maxSeconds?: number;
  /** Any safe integer. When left out, it is drawn at random and reported. */
  seed?: number;
  /** Also estimate $Du$. */
  gradient?: boolean;
  /** Also estimate $D^2u$. */
  hessian?: boolean;
  /** For `'nested'`, and required there: the particle counts $N_0, N_1, \dots$, one a level. */
  particles?: readonly number[];
  /**
   * For `'nested'`: the gamma law of the switching times. Shape 1, the default, is exponential. The default
   * rate is $0.2 / (T - t_0)$.
   */
  switching?: { rate: number; shape?: number };
  /**
   * Time steps, for a process with no exact transition. For `'nested'`, steps over the
   * whole horizon (default 32). For `'multilevel'`, steps a move; one doubling still measures their bias.
   */
  eulerSteps?: number;
  /** For `'multilevel'`: choices to pin. */
  multilevel?: MultilevelChoices;
  /** The most memory, in MB, that one thread's particle clouds may take, and its fit. The default is 80. */
  maxMemoryMB?: number;
  /** A path or `file:` URL at which the run keeps its state, and from which it resumes if the file exists. Node only. */
  checkpoint?: string | URL;
  /** Seconds between saves of the checkpoint. The default is 10. The end of the run is always saved. */
  checkpointSeconds?: number;
}

/** What {@link AsyncOptions.onProgress} receives. */
export interface Progress extends Pick<Solution, 'value' | 'standardError' | 'interval'> {
  /** An estimate of how much of the run is done, from 0 to 1. It never goes back. */
  fraction: number;
  /** Seconds since the call. */
  seconds: number;
}

/** Options of {@link solveAsync}. */
export interface AsyncOptions extends Options {
  /** Threads to use for a {@link ProblemModule}. The default is one a core. It never changes the result. */
  workers?: number;
  /** Ends the run, which then returns the estimate so far with status `'aborted'`. */
  signal?: AbortSignal;
  /** Called up to 20 times a second, and once at the end. Over many points it follows the least accurate one. */
  onProgress?: (progress: Progress) => void;
}
