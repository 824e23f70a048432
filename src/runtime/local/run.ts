import { controllerOf } from '../../control/controller.js';
import { badInput } from '../../core/errors.js';
import { absorbingWallAt } from '../../core/input/boundary/inside.js';
import type { Goal, Settings } from '../../core/input/settings.js';
import {
  conditionFieldsOf,
  conditionsOf,
  equationsOf,
  isConstrained,
  suitsPlainPaths,
  type Model,
  type Start,
} from '../../core/model/model.js';
import type { Progress } from '../../core/api/options.js';
import type { Assumption } from '../../core/signals.js';
import type { Solution } from '../../core/api/solution.js';
import { blankEstimate, type Interruption, type Job, type Planner } from '../../estimators/estimator.js';
import { estimateAtMaturity } from '../../estimators/maturity.js';
import type { Inspection } from '../../estimators/multilevel/plan.js';
import { INNER_PINS } from '../../estimators/multilevel/scheme.js';
import { Feedback } from '../../estimators/policy/feedback.js';
import type { SensitivityPlan } from '../../estimators/sensitivities/plan.js';
import type { MultilevelPlanner } from '../../estimators/multilevel/planning/planner.js';
import { estimatorOf, type Block, type BlockResult } from './blocks.js';

// A run on one machine. It hands out the planner's blocks and takes their sums in order, so the result owes nothing to timing.
// `session.ts` sets it up, `blocks.ts` runs a block, and `drive.ts` is the loop. `fingerprint.ts` identifies a problem by its
// values at `probe-points.ts`.

type BestFit = ReturnType<MultilevelPlanner['fit']>;

/** All that a run has learnt, as plain data. A checkpoint stores it. */
export interface RunState {
  broken: Assumption[];
  /** Both null until the first block has looked at the problem. */
  plan: unknown;
  sums: unknown;
  evaluations: { f: number; g: number };
}

export const freshState = (): RunState => ({
  broken: [],
  plan: null,
  sums: null,
  evaluations: { f: 0, g: 0 },
});

/** Only a learned fit and plain paths can take conditions. */
export function checkMethod(model: Model, { method, multilevel }: Settings): void {
  if (!isConstrained(model)) return;
  // A saved surface on such a wall still opens, so this is not among the checks of the problem itself.
  for (const { face } of equationsOf(model).flatMap(({ walls }) => walls))
    if (face.written?.refusal) throw face.written.refusal;
  const [field] = conditionFieldsOf(model);
  if (model.equation && method === 'nested')
    throw badInput(
      'method',
      method,
      "It cannot take a system. Use 'multilevel', the default, with a tolerance in place of particles.",
    );
  for (const pin of model.equation ? INNER_PINS : [])
    if (multilevel?.[pin] !== undefined)
      throw badInput(
        `multilevel.${pin}`,
        multilevel[pin],
        'A system has no inner estimates to pin. Drop it.',
      );
  if (method === 'nested')
    throw badInput(
      field,
      model.problem[field],
      "The nested method cannot take it. Use method: 'multilevel', the default, with a tolerance in place of particles.",
    );
  const allowed = suitsPlainPaths(model) ? ['learned', 'none'] : ['learned'];
  if (!allowed.includes(multilevel?.controlVariate ?? 'learned'))
    throw badInput(
      'multilevel.controlVariate',
      multilevel?.controlVariate,
      `A problem with ${conditionsOf(model)} needs '${allowed.join("' or '")}'. Leave the choice to the solver.`,
    );
}

/** At T and on a Dirichlet wall u is known, although on a wall its derivatives are not. */
export const needsSamples = (
  model: Model,
  { t, x }: Start,
  { gradient, hessian, sensitivities }: Settings,
): boolean =>
  t < model.T &&
  (gradient ||
    hessian ||
    sensitivities !== undefined ||
    model.walls.length === 0 ||
    !absorbingWallAt(model, { t }, Float64Array.from(x)));

/** Hands out blocks and takes their results in order. It neither runs them nor reads a clock. */
export class Run {
  private readonly job: Job;
  /** For each start: the value of the Dirichlet wall that it is on, and whether anything is left to sample. */
  private readonly onWalls: (number | undefined)[];
  private readonly sampled: boolean[];
  private planner: Planner<unknown, unknown> | null = null;
  private planId = '';

  constructor(
    private readonly model: Model,
    private readonly starts: Start[],
    settings: Settings,
    private readonly goal: Goal,
    readonly state: RunState,
  ) {
    this.onWalls = starts.map(({ t, x }) =>
      absorbingWallAt(model, { t }, Float64Array.from(x))?.data({ t }, Float64Array.from(x)),
    );
    this.sampled = starts.map((start) => needsSamples(model, start, settings));
    this.job = { starts: starts.filter((_, p) => this.sampled[p]), settings };
    if (state.plan) this.startPlanner();
  }

  private startPlanner(): void {
    this.planner = estimatorOf(this.job).planner(this.job, this.goal, this.state.plan, this.state.sums);
    this.planId = Math.random().toString(36).slice(2);
  }

  /** The block `ahead` places after the next, if it is known yet. No next block means the end. */
  peek(ahead = 0): Block | undefined {
    const { job, state, planId } = this;
    if (!this.planner)
      return ahead === 0 && job.starts.length > 0 ? { job, broken: [...state.broken] } : undefined;
    const task = this.planner.peek(ahead);
    return task === undefined ? undefined : { job, plan: state.plan, task, planId };
  }

  /** Takes the result of the next block. Returns true if the blocks handed out after it are void. */
  accept(result: BlockResult): boolean {
    const { state } = this;
    if ('sums' in result) {
      state.evaluations.f += result.evaluations.f;
      state.evaluations.g += result.evaluations.g;
      return this.planner!.accept(result.sums);
    }
    if ('plan' in result) {
      state.plan = result.plan;
      state.sums = estimatorOf(this.job).initialState(this.job, result.plan);
      this.startPlanner();
      return true;
    }
    if (state.broken.includes(result.broken)) {
      throw badInput(
        'sigma',
        this.model.problem.sigma,
        'No weights exist for it. Name an invertible one with withStandIn.',
      );
    }
    Object.assign(state, { broken: [...state.broken, result.broken], plan: null, sums: null });
    this.planner = null;
    return true;
  }

  progress(): Omit<Progress, 'seconds'> | undefined {
    return this.planner?.progress();
  }

  /** The best fit so far. */
  get fit(): BestFit {
    return (this.planner?.fit?.() as BestFit | undefined) ?? null;
  }

  /** The brief spells in which the problem changes fast, as far as the run has found them. */
  get bursts(): Inspection['process']['bursts'] {
    const plan = this.state.plan as Inspection | SensitivityPlan | null;
    return (plan && 'inspection' in plan ? plan.inspection : plan)?.process.bursts ?? [];
  }

  /** For a control problem that has a fit, or needs none. */
  private feedback(): Feedback | null {
    const { model, job, starts } = this;
    const controller = job.settings.surface ? null : controllerOf(model.problem);
    const fit = controller && this.fit;
    if (!controller || (!fit && job.starts.length > 0)) return null;
    return new Feedback(model, controller, { fit, starts: fit ? job.starts : starts, bursts: this.bursts });
  }

  solutions(interruption?: Interruption): Solution[] {
    const { model, job } = this;
    const sampled = this.planner?.estimates(interruption);
    const feedback = this.feedback();
    let next = 0;
    return this.starts.map((start, p) => {
      const { levels, chosen, ...answer } = this.sampled[p]
        ? (sampled?.[next++] ?? blankEstimate(job, interruption ?? 'budget'))
        : estimateAtMaturity(model, start, job.settings);
      const value = this.onWalls[p];
      return {
        ...answer,
        ...(value !== undefined && { value, standardError: 0, interval: [value, value] as [number, number] }),
        ...feedback?.reportAt(start, answer.status === 'converged' && this.sampled[p]),
        warnings: [...answer.warnings, ...model.warnings],
        seed: job.settings.seed,
        evaluations: { ...this.state.evaluations },
        levels,
        chosen,
      };
    });
  }
}
