import { clamp, mean } from '../../core/arrays.js';
import { badInput } from '../../core/errors.js';
import type { Site } from '../../core/infer-reads.js';
import type { Layout } from '../../core/layout.js';
import type { Meter } from '../../core/meter.js';
import type { Model } from '../../core/model.js';
import { SECOND, terminalCost } from '../estimator.js';
import { approximationOf, Control, CONTROL_STEP, DEGREE } from './control.js';
import { fitTimeProfiles } from './fit.js';
import type { Scheme, Survey } from './scheme.js';
import { isSmoothOn, type Chord } from './smoothness.js';
import { attempt, trialOf, type DriverTrial } from './trials.js';

interface Context {
  model: Model;
  survey: Survey;
  layout: Layout;
  sites: Site[];
  chords: Chord[];
  driver: DriverTrial;
  meter: Meter;
}

/** The user's approximation if it is smooth, else a fit if g is, unless `pinned` says otherwise. */
export function chooseControl(
  pinned: Scheme['controlVariate'] | undefined,
  context: Context,
): Pick<Survey, 'control' | 'notes'> {
  const { model, survey, chords, meter } = context;
  const notes: string[] = [];
  let control: Survey['control'] = null;
  if (model.problem.approximation && (pinned ?? 'approximation') === 'approximation') {
    const approximation = trialOf(approximationOf(model, meter));
    if (isSmoothOn(chords, (x) => approximation(model.T - survey.horizon / 2, x)))
      control = prepareControl('approximation', context);
    else
      notes.push(
        'approximation was not used, since it has a kink or a jump or is not finite everywhere. Give a smooth one.',
      );
  }
  if (!control && survey.smooth && (pinned ?? 'fitted') === 'fitted')
    control = prepareControl('fitted', context);
  if (control || !pinned || pinned === 'none') return { control, notes };
  const needed =
    pinned === 'fitted' ? 'a smooth g, at whose derivatives f is finite' : 'a smooth problem.approximation';
  throw badInput(
    'multilevel.controlVariate',
    pinned,
    `That needs ${needed}. Leave the choice to the solver.`,
  );
}

/** Fits the control variate if it is to be fitted, and measures its bias. Null if it cannot be evaluated. */
function prepareControl(kind: 'fitted' | 'approximation', context: Context): Survey['control'] {
  const { model, survey, layout, sites, driver, meter } = context;
  const { d, horizon } = survey;
  const pointWork = 2 * (d + survey.noiseColumns + layout.crossCount) * terminalCost(d);
  const spaced = (count: number): Site[] => sites.filter((_, s) => s % Math.ceil(sites.length / count) === 0);
  const evaluate = (control: Control, { t, x }: Site): { jet: Float64Array; drift: number } => {
    const jet = new Float64Array(layout.width);
    const drift = new Float64Array(1);
    control.evaluate({ t }, [x], jet, drift);
    return { jet, drift: drift[0] };
  };

  const fit = (): number[] | null => {
    const plain = new Control(model, survey, layout, new Array<number>(2 * DEGREE).fill(0), meter);
    const scaled = new Float64Array(layout.width);
    const points = spaced(clamp((0.03 * SECOND) / pointWork, 32, 64)).map((site) => {
      const { jet, drift } = evaluate(plain, site);
      const driverAt = (a: number, b: number): number => {
        for (let k = 0; k < jet.length; k++) scaled[k] = a * jet[k];
        scaled[0] += b;
        return driver(site.t, site.x, scaled);
      };
      return { theta: (model.T - site.t) / horizon, g: jet[0], generator: drift, driver: driverAt };
    });
    return fitTimeProfiles(points, horizon, survey.magnitude || 1);
  };

  // Doubling the step quadruples the truncation error, so the change is three times the bias: a margin of 3.
  const biasOf = (coefficients: number[] | null): number => {
    const control = new Control(model, survey, layout, coefficients, meter);
    const changes = spaced(8).map((site) => {
      const [fine, coarse] = [1, 2].map((multiple) => {
        control.steps.factor = multiple * CONTROL_STEP;
        const { jet, drift } = evaluate(control, site);
        return drift + driver(site.t, site.x, jet);
      });
      return Math.abs(fine - coarse);
    });
    return horizon * Math.exp(Math.max(0, survey.slope * horizon)) * mean(changes);
  };

  if (kind === 'approximation') return { kind, coefficients: [], bias: biasOf(null) || 0 };
  return attempt(() => {
    const coefficients = fit();
    const bias = coefficients ? biasOf(coefficients) : NaN;
    return coefficients && Number.isFinite(bias) ? { kind, coefficients, bias } : null;
  }, null);
}
