import { clamp, mean, rootMeanSquare, spaced } from '../../core/arrays.js';
import { badInput } from '../../core/errors.js';
import { terminalOf } from '../../core/evaluator.js';
import type { Site } from '../../core/infer-reads.js';
import { Layout } from '../../core/layout.js';
import type { Meter } from '../../core/meter.js';
import { horizonOf, type Model } from '../../core/model.js';
import { Random } from '../../core/random.js';
import type { Assumption } from '../../core/signals.js';
import { Scout } from '../../diffusions/scout.js';
import { diffusionOf } from '../../diffusions/select.js';
import { rootLayout } from '../derivatives.js';
import type { Job } from '../estimator.js';
import { readsFor } from '../reads.js';
import { chooseControl } from './choose-control.js';
import type { Survey } from './scheme.js';
import { chordsThrough, isSmoothOn } from './smoothness.js';
import { exploreTerrain, stableSteps } from './terrain.js';
import { driverTrialOf, known, trialOf, widthOf } from './trials.js';

/** The largest exponent of e^{cT} that is integrated exactly. */
const MOST_GROWTH = 30;

/** The mean of ∂f/∂u over the sites. Growth is trusted only as far as it still holds once u has grown. */
function slopeOf(
  f: (t: number, x: Float64Array, u: number) => number,
  sites: Site[],
  T: number,
  size: number,
): number {
  const nudge = 1e-3 * size;
  const slopeAfter = (rate: number): number => {
    const slopes = sites.map(({ t, x, u }) => {
      const grown = Math.exp(Math.min(rate * (T - t), MOST_GROWTH));
      return (f(t, x, grown * (u + nudge)) - f(t, x, grown * u)) / (grown * nudge);
    });
    return mean(known(slopes));
  };
  const initial = slopeAfter(0);
  return initial > 0 ? clamp(slopeAfter(initial), 0, initial) : initial;
}

/** Looks at the problem once, on a fixed stream, so that what is found does not depend on the seed. */
export function surveyProblem(
  model: Model,
  { starts, settings }: Job,
  broken: Assumption[],
  meter: Meter,
): Survey {
  const { d, T } = model;
  const horizon = horizonOf(model, starts);
  const random = new Random();
  const diffusion = diffusionOf(model, meter);
  const { exact, sharesWeights, separable, proportional, cost } = diffusion;
  const scout = new Scout(model, diffusion, random, meter);
  const terrain = exploreTerrain(scout, diffusion, random, starts, settings.eulerSteps);
  const { ends, spread, outskirts } = terrain;
  const eulerSteps = exact || settings.eulerSteps ? terrain.eulerSteps : stableSteps(model, terrain, horizon);
  const sites = scout.sites(starts, 64, 2 * eulerSteps);
  const reads = readsFor(model, sites, broken, meter);
  const layout = new Layout(d, reads);

  const terminal = terminalOf(model, meter);
  const payoffs = new Float64Array(ends.length);
  terminal({ t: T }, ends, payoffs, 0);
  const g = trialOf(terminal);
  const some = spaced(sites, 16);
  // A control variate is differentiated all along the way, not only where the process ends.
  const route = [Float64Array.from(starts[0].x), ...some.map(({ x }) => x), ends[0]];
  const chords = chordsThrough(outskirts, route, proportional);
  const smooth = isSmoothOn(chords, (x) => g(T, x));

  const driver = driverTrialOf(model, layout, meter);
  const jet = new Float64Array(layout.width);
  const f = (t: number, x: Float64Array, u: number): number => driver(t, x, jet.fill(u, 0, 1));
  const payoffSize = rootMeanSquare(payoffs);
  const sourceSize = horizon * rootMeanSquare(known(some.map(({ t, x }) => f(t, x, 0))));
  const slope = slopeOf(f, some, T, Math.max(payoffSize, sourceSize) || 1);
  const decay = Math.max(0, -slope * horizon);
  const magnitude = Math.max(payoffSize * Math.exp(-decay), sourceSize / (1 + decay));
  const guess = mean(payoffs);

  const farPayoffs = smooth ? [] : known(outskirts.map((x) => g(T, x)));
  const invertible = !broken.includes('invertible');
  const survey: Survey = {
    d,
    horizon,
    reads,
    diffusion: { exact, sharesWeights, separable, proportional, cost },
    noiseColumns: model.sigma.columns,
    spread,
    eulerSteps,
    smooth,
    weighable: invertible && scout.canWeigh(layout, some),
    rootWeighable: invertible && scout.canWeigh(rootLayout(d, settings), some),
    slope: Math.abs(slope * horizon) < 1e-3 ? 0 : clamp(slope, -200 / horizon, MOST_GROWTH / horizon),
    guess,
    magnitude,
    rareJumps: [widthOf(farPayoffs), horizon * widthOf(outskirts.map((x) => f(T - horizon / 2, x, guess)))],
    farJump: farPayoffs.map((payoff) => Math.abs(payoff - guess)).sort((a, b) => b - a)[2] ?? 0,
    control: null,
    notes: [],
  };
  if (settings.multilevel?.derivatives === 'weights' && !survey.weighable) {
    throw badInput(
      'multilevel.derivatives',
      'weights',
      "Weights need an invertible sigma. Use 'directions' or 'stencil'.",
    );
  }
  const pinned = settings.multilevel?.controlVariate;
  return {
    ...survey,
    ...chooseControl(pinned, { model, survey, layout, sites, ends, outskirts, chords, driver, meter }),
  };
}
