import { sum } from '../core/arrays.js';
import { attempt } from '../core/calling/guarded-calls.js';
import { badInput } from '../core/errors.js';
import type { Random } from '../core/sampling/random.js';
import { reusedMemory } from '../numerics/workspace.js';
import type { Fit } from '../paths/approximation/approximation.js';
import type { Context } from '../paths/approximation/context.js';
import type { Learned } from '../paths/pilot/a-posteriori.js';
import { asOne, SHORT_TRIAL, type Candidate } from '../schedule/portfolio.js';
import { HANDICAP, withMoreTraining, withNoBound } from '../schedule/prediction.js';
import { FIT_KINDS } from './index.js';
import type { Outline, Setup } from './setup/outline.js';
import {
  HOPELESS_STALLS,
  type Demands,
  type Runner,
  type Standing,
  type TrainerState,
  type TrainingResult,
  type TrainingContext,
} from './trainer.js';

/** The trainers of a run, as plain data. Each goes by the name of its kind. */
export interface TrainingState {
  trainers: Record<string, TrainerState>;
  /** The trainer at work, the tasks left of its round, last first, and the results of those before them. */
  active: string;
  pending: { stream: number; index: number }[];
  results: TrainingResult[];
  /** How many usable fits there have been. */
  offered: number;
  /** With no end: the kind of each fit that has shown no limit. */
  limitless: string[];
}

export interface TrainingBlock {
  training: { kind: string; task: unknown };
  stream: number;
}

/** A trainer as a candidate. */
export interface TrainingCandidate extends Candidate {
  trainer: string;
  /** Set if a stage is under way, which is of no use until it ends. */
  isMidStage: boolean;
}

/** The fit with the best bound, and the work that it still needs. */
export interface BestFit {
  fit: Fit;
  prediction: number;
}

/** A trainer with less than this share of the training has not shown yet whether it gains. */
const BEGUN_SHARE = 0.2;
/** A poor fit can find no limit where there is one, so it takes this many of each kind. A stage that stalls counts as one. */
const LIMITLESS_FITS = 3;
/** A fair fit is off by no more than this many times the size of u, as a constant may be. */
const FAIR_FIT = 2;
/** A first fit of any kind takes up to about this many times the work of the quickest. */
const FIRST_FITS = 4;

export const freshTraining = (): TrainingState => ({
  trainers: {},
  active: '',
  pending: [],
  results: [],
  offered: 0,
  limitless: [],
});

/** The last fit of the trainer that has had the most work, whatever its error. */
export const latestFit = ({ trainers }: TrainingState): Fit | null =>
  Object.values(trainers)
    .filter(({ fit }) => fit)
    .sort((a, b) => b.work - a.work)[0]?.fit ?? null;

/** Runs the rounds of all kinds' trainers, and says what each predicts. */
export class Training {
  /** Infinite if the memory is too little. */
  readonly firstFitWork: number;

  constructor(
    readonly state: TrainingState,
    private readonly demands: Demands,
    private readonly kinds = FIT_KINDS,
  ) {
    this.firstFitWork = Math.max(
      ...Object.values(kinds).map(({ trainer }) => trainer.firstFitWork?.(demands) ?? 0),
    );
    this.open();
    state.active ||= Object.keys(state.trainers)[0];
    // A round that was saved under another memory limit may have had other tasks, and is begun again.
    if (state.pending.length + state.results.length !== this.tasks().length)
      Object.assign(state, { pending: [], results: [] });
  }

  private open(setup?: Setup): void {
    const { trainers } = this.state;
    for (const [name, { trainer }] of Object.entries(this.kinds)) {
      const opened = trainers[name] ?? trainer.open(this.demands, setup);
      if (opened) trainers[name] = opened;
    }
  }

  /** In the order of the kinds, which a checkpoint need not keep. */
  private get standings(): (Standing & Omit<TrainerState, 'fit'> & { name: string })[] {
    return Object.entries(this.kinds).flatMap(([name, { trainer }]) => {
      const progress = this.state.trainers[name];
      if (!progress) return [];
      const { work, stalls, restarts } = progress;
      return { name, work, stalls, restarts, ...trainer.standing(progress, this.demands) };
    });
  }

  get work(): number {
    return sum(this.standings.map(({ work }) => work));
  }

  get hasNoLimit(): boolean {
    const { offered, limitless } = this.state;
    const agrees = (name: string, stalls: number): boolean =>
      limitless.filter((own) => own === name).length + stalls >= LIMITLESS_FITS;
    return (
      offered === 0 &&
      limitless.length >= LIMITLESS_FITS &&
      this.standings.every(({ name, ended, stalls }) => ended || agrees(name, stalls))
    );
  }

  get goesOn(): boolean {
    return this.firstFitWork < Infinity && !this.hasNoLimit && this.standings.some(({ ended }) => !ended);
  }

  /** Whether every trainer that has had a fair part of the work has stopped gaining. */
  get hasStalled(): boolean {
    const { standings, work, state } = this;
    const begun = standings.filter((own) => !own.ended && own.work > BEGUN_SHARE * work);
    return (begun.length > 0 ? begun : [state.trainers[state.active]]).every(
      ({ stalls }) => stalls >= HOPELESS_STALLS,
    );
  }

  get hasRestarted(): boolean {
    return this.standings.some(({ restarts }) => restarts);
  }

  get isHopeless(): boolean {
    return this.hasStalled && this.hasRestarted;
  }

  checkMemory(): void {
    if (this.firstFitWork === Infinity)
      throw badInput('maxMemoryMB', this.demands.megabytes, 'The fit needs more. Raise it.');
  }

  retry(hasBound: boolean): void {
    const { trainers, active } = this.state;
    this.kinds[active].trainer.retry?.(trainers[active], hasBound);
  }

  /** All trainers as one candidate, while training `goesOn`. */
  candidate(best: BestFit | null): TrainingCandidate {
    const { standings, firstFitWork, state, demands } = this;
    const holds = (name: string): boolean => best !== null && this.kinds[name].owns(best.fit);
    // On rough data the others seldom outdo a favourite that has ended with the best fit, so they keep their handicap.
    const contenders = standings.filter(({ name, ended }) => !ended || (holds(name) && !demands.smooth));
    const highest = Math.max(...contenders.map(({ priority }) => priority));
    const predictionOf = (isHolder: boolean, isFavourite: boolean, work: number, stalls: number): number => {
      const unproven = withNoBound(Math.max(work, firstFitWork), stalls);
      const proven = best ? withMoreTraining(work, best.prediction, stalls) : Infinity;
      // The favourite is expected to do as well as the best so far, if it has not yet.
      return isHolder ? proven : isFavourite ? Math.min(unproven, proven) : HANDICAP * unproven;
    };
    const candidates = contenders
      .filter(({ ended }) => !ended)
      .map(({ name, work, stalls, rests, priority, contends = false, firstWork = 0 }) => ({
        trainer: name,
        isMidStage: name === state.active && !rests && work > 0,
        work,
        stake: Math.max(0, Math.max(FIRST_FITS * firstFitWork, firstWork) - work),
        prediction: predictionOf(
          holds(name),
          contends || priority === highest,
          Math.max(work, firstWork),
          stalls,
        ),
      }));
    const all = asOne(candidates, best ? SHORT_TRIAL : Infinity);
    const busy = candidates.find(({ isMidStage }) => isMidStage);
    // A trainer that has just begun does not undo the lack of a bound from all the others.
    const prediction = best ? all.prediction : Math.max(all.prediction, withNoBound(this.work));
    return { ...(busy ?? all), work: all.work, prediction };
  }

  private tasks(): unknown[] {
    const { trainers, active } = this.state;
    return this.kinds[active].trainer.tasks(trainers[active], this.demands);
  }

  /** Begins a trainer's next round, with a new stream for each task. */
  schedule(trainer: string, nextStream: () => number): void {
    this.state.active = trainer;
    this.state.pending = this.tasks()
      .map((_, index) => ({ index, stream: nextStream() }))
      .reverse();
  }

  /** The task `ahead` places after the next, within the round. */
  peek(ahead: number): TrainingBlock | undefined {
    const { pending, active } = this.state;
    const block = pending.at(-1 - ahead);
    return block && { training: { kind: active, task: this.tasks()[block.index] }, stream: block.stream };
  }

  /** Takes the result of the next task, and says whether it ends the round. */
  accept(result: TrainingResult): boolean {
    this.state.pending.pop();
    this.state.results.push(result);
    return this.state.pending.length === 0;
  }

  /** The search for a limit is noisy, so a first fit that finds one against several that did not must be a fair one. */
  private isOutvoted({ fit, correction, farOutlier }: Learned): boolean {
    const { offered, limitless } = this.state;
    return (
      offered === 0 &&
      limitless.length >= LIMITLESS_FITS &&
      correction + farOutlier > FAIR_FIT * fit.frame.size
    );
  }

  /** Returns a new fit to sample, if there is one. */
  endRound(): Learned | null {
    const { state } = this;
    const results = state.results.splice(0);
    if (results.some(({ errorEstimate }) => typeof errorEstimate === 'object' && errorEstimate.limitless))
      state.limitless.push(state.active);
    if (results[0].setup) this.open(results[0].setup);
    const learned = this.kinds[state.active].trainer.accept(
      state.trainers[state.active],
      results,
      this.demands,
    );
    if (learned && this.isOutvoted(learned)) {
      state.limitless.push(state.active);
      return null;
    }
    if (learned) state.offered++;
    return learned;
  }
}

/** Runs the tasks of any kind. A kind's runner lasts only until another takes over their memory. */
export function trainingRunner(
  context: Context,
  outlineOf: () => Outline,
  periodsOf?: TrainingContext['periodsOf'],
): (block: TrainingBlock, random: Random) => TrainingResult {
  const training = { context, outlineOf, periodsOf, allocate: reusedMemory() };
  let current: { kind: string; runner: Runner<unknown, TrainingResult> } | undefined;
  return ({ training: { kind, task } }, random) => {
    if (current?.kind !== kind) current = { kind, runner: FIT_KINDS[kind].trainer.runner(training) };
    const { runner } = current;
    // A fit goes where it will, so a failure of the user's functions there fails the task alone.
    return attempt(() => runner.run(task, random), { work: 0 });
  };
}
