import { Layout, readsOf } from '../../core/layout.js';
import type { Settings } from '../../core/settings.js';
import { rootLayout } from '../derivatives.js';
import type { ProbeKind, ProbeShape } from './probes.js';
import type { Scheme, Survey, Target } from './scheme.js';
import { stencilSize } from '../../core/stencil.js';

/** Above this many points, a stencil on every term of the root costs more than weights lose. */
const ROOT_STENCIL_LIMIT = 48;
/** The same for the terminal term alone, where weights lose most: enough for a Hessian in 128 dimensions. */
const ROOT_TERMINAL_LIMIT = 17_000;

const layouts = new WeakMap<Survey, Layout>();

/** What f reads. All schemes share one copy, which for a full Hessian is large. */
export function layoutOf(survey: Survey): Layout {
  if (!layouts.has(survey)) layouts.set(survey, new Layout(survey.d, survey.reads));
  return layouts.get(survey)!;
}

/** Which probe a scheme uses where. The sampler and the cost model both follow it. */
export class Blueprint {
  /** The jet that f reads, and the jet at the root. */
  readonly layout: Layout;
  readonly root: Layout;

  constructor(
    readonly survey: Survey,
    readonly scheme: Scheme,
    target: Target,
    settings: Settings,
  ) {
    this.layout = layoutOf(survey);
    this.root =
      target === 'value' ? new Layout(survey.d, readsOf(false, false)) : rootLayout(survey.d, settings);
  }

  get fitted(): boolean {
    return this.scheme.controlVariate === 'fitted';
  }

  private shape(layout: Layout, kind: ProbeKind, terminal: boolean, mirrored = terminal): ProbeShape {
    if (layout.fan === 1) kind = 'plain';
    if (kind === 'stencil' && terminal && this.survey.diffusion.separable) kind = 'bumped';
    return { kind, layout, mirrors: mirrored ? 2 : 1 };
  }

  /** Weights from a first Euler step would not couple across refinements, so they serve exact moves only. */
  private cheapKind(weighable: boolean): ProbeKind {
    return weighable && this.survey.diffusion.exact ? 'weights' : 'directions';
  }

  inner(terminal: boolean): ProbeShape {
    const { derivatives } = this.scheme;
    const kind =
      derivatives !== 'mixed' ? derivatives : terminal ? 'stencil' : this.cheapKind(this.survey.weighable);
    return this.shape(this.layout, kind, terminal);
  }

  outer(level: number): ProbeShape {
    const { smooth, rootWeighable, diffusion } = this.survey;
    const limit = level === 0 && diffusion.separable ? ROOT_TERMINAL_LIMIT : ROOT_STENCIL_LIMIT;
    const cheap = this.cheapKind(rootWeighable);
    const stencil = stencilSize(this.root) <= limit && (smooth || cheap === 'directions');
    // Deeper levels are mostly inner noise, which a mirror image shares rather than cancels.
    return this.shape(this.root, stencil ? 'stencil' : cheap, level === 0, level <= 1);
  }

  /** Times in one root sample. On level 1 much of the variance comes from the time, unless samples are dear. */
  strata(level: number): number {
    return level === 1 && this.survey.d <= 32 ? 4 : 1;
  }

  /** Whether a level is known without sampling. */
  isExact(level: number): boolean {
    return level === 0 && this.fitted;
  }

  /** Whether a level depends on an Euler or stencil step. */
  hasStepBias(level: number): boolean {
    if (this.isExact(level)) return false;
    const used = [this.outer(level)];
    if (level >= 1 && !this.fitted) used.push(this.inner(true));
    if (level >= 2) used.push(this.inner(false));
    return !this.survey.diffusion.exact || used.some(({ kind }) => kind !== 'plain' && kind !== 'weights');
  }
}
