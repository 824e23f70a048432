import { mean, range, spaced } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import { attempt, finiteOnly, guarded, rangeOf } from '../../../core/calling/guarded-calls.js';
import { isSmoothOn } from '../../../core/calling/smoothness.js';
import { badInput } from '../../../core/errors.js';
import { conditionsOf, type Model } from '../../../core/model/model.js';
import type { PilotData } from '../inspection/pilot-data.js';
import type { ControlFacts, ControlForm, Inspection } from '../plan.js';
import type { Scheme } from '../scheme.js';
import { CONTROL_STEP, ControlVariate } from './control-variate.js';
import { evaluateAt, fitControl, isAffordable } from './fit.js';
import { approximationOf, controlFunctionOf } from './functions.js';

// Control variates for the Picard sum. This file picks the user's approximation or the least-squares fit of `fit.ts` and
// `profiles.ts`. A `Correction` is the equation that is left to sample: `subtracted.ts` has it for those two,
// `plain-correction.ts` for none with walls, and `learned/` for a trained fit.

/** Points at which the residual is read on the way to a far place. */
const RAY_POINTS = 32;

/** Adds to a control variate the bias of its finite differences, and how far its residual strays in the tails. */
function measured(
  form: ControlForm,
  { model, inspection, layout, visits, tailPoints, driver, pull, meter }: PilotData,
): ControlFacts {
  const { horizon } = inspection.process;
  const { slope } = inspection.equation;
  const control = new ControlVariate(
    model,
    inspection.process,
    layout,
    controlFunctionOf(model, inspection.process, form, meter),
  );
  const residual = (t: number, x: Float64Array, step: number): number => {
    control.steps.factor = step;
    const { jet, drift } = evaluateAt(control, layout.width, { t, x });
    return drift + driver(t, x, jet);
  };
  // Doubling the step quadruples the truncation error, so the change is three times the bias, and half of it has a margin of 1.5.
  const changes = spaced(visits, 8).map(({ t, x }) =>
    Math.abs(residual(t, x, CONTROL_STEP) - residual(t, x, 2 * CONTROL_STEP)),
  );
  const far = spaced(tailPoints, 24).map((x) =>
    attempt(() => residual(model.T - horizon / 2, x, CONTROL_STEP), NaN),
  );
  // What solves the equation all the way to a far place has already carried the data from there.
  const g = guarded(terminalOf(model, meter));
  const onRay =
    pull && pull.distances.length > 0 && isSmoothOn([pull.ray], (x) => g(model.T, x))
      ? range(RAY_POINTS).map((n) =>
          attempt(
            () => Math.abs(residual(model.T - horizon / 2, pull.ray.at((n + 1) / RAY_POINTS), CONTROL_STEP)),
            Infinity,
          ),
        )
      : [Infinity];
  return {
    ...form,
    unseen: pull ? Math.min(pull.size, pull.weight * horizon * Math.max(...onRay) || pull.size) : 0,
    bias: (horizon * Math.exp(Math.max(0, slope * horizon)) * mean(finiteOnly(changes))) / 2,
    rareOutlier: horizon * rangeOf(far),
  };
}

function fitted(data: PilotData): ControlFacts | null {
  const form = fitControl(data);
  return form && measured({ kind: 'fitted', ...form }, data);
}

function supplied(data: PilotData): ControlFacts | null {
  const { model, inspection, segments, meter } = data;
  const approximation = guarded(approximationOf(model, inspection.process.horizon, meter).values);
  if (!isSmoothOn(segments, (x) => approximation(model.T - inspection.process.horizon / 2, x))) return null;
  return measured({ kind: 'approximation', shifts: [], profiles: [] }, data);
}

/** The user's approximation if it is smooth, else a fit if g is, unless `pinned` says otherwise. The last argument is the model as the user gave it. */
export function chooseControl(
  pinned: Scheme['controlVariate'] | undefined,
  data: PilotData,
  { problem }: Model,
): Pick<Inspection, 'control' | 'notes'> {
  if (data.inspection.constraints) {
    const note = `approximation was not used, since a problem with ${conditionsOf(data.model)} is corrected from a fit of the solver's own, or from none. Drop it.`;
    return { control: null, notes: problem.approximation ? [note] : [] };
  }
  const allows = (kind: ControlFacts['kind']): boolean => (pinned ?? kind) === kind;
  const offered = data.model.problem.approximation !== undefined && allows('approximation');
  const own = offered ? supplied(data) : null;
  const control =
    own ??
    (data.inspection.equation.smooth && allows('fitted') && (pinned || isAffordable(data))
      ? attempt(() => fitted(data), null)
      : null);
  if (!control && pinned && pinned !== 'none' && pinned !== 'learned') {
    const needed =
      pinned === 'fitted' ? 'a smooth g, at whose derivatives f is finite' : 'a smooth problem.approximation';
    throw badInput(
      'multilevel.controlVariate',
      pinned,
      `That needs ${needed}. Leave the choice to the solver.`,
    );
  }
  const note =
    'approximation was not used, since it has a kink or a jump or is not finite everywhere. Give a smooth one.';
  return { control, notes: offered && !own ? [note] : [] };
}
