import { clamp, mean } from '../../core/arrays.js';
import type { Site } from '../../core/infer-reads.js';
import type { Layout } from '../../core/layout.js';
import type { Meter } from '../../core/meter.js';
import type { Model } from '../../core/model.js';
import { SECOND, terminalCost } from '../estimator.js';
import { Control, CONTROL_STEP, DEGREE } from './control.js';
import { fitTimeProfiles } from './fit.js';
import type { Survey } from './scheme.js';
import { attempt, type DriverTrial } from './trials.js';

/** Fits the control variate if it is to be fitted, and measures its bias. Null if it cannot be evaluated. */
export function prepareControl(
  kind: 'fitted' | 'approximation',
  context: { model: Model; survey: Survey; layout: Layout; sites: Site[]; driver: DriverTrial; meter: Meter },
): Survey['control'] {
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
