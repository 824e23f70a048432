import { mean, spaced } from '../../core/arrays.js';
import { badInput } from '../../core/errors.js';
import { approximationOf, controlFunctionOf } from './control-functions.js';
import { Control, CONTROL_STEP } from './control.js';
import { evaluateAt, fitControl, type Findings } from './fit-control.js';
import type { ControlForm, Scheme, Survey } from './scheme.js';
import { isSmoothOn } from './smoothness.js';
import { attempt, known, trialOf, widthOf } from './trials.js';

type Offer = NonNullable<Survey['control']>;

/** Adds to a control variate the bias of its finite differences, and how far its residual strays in the tails. */
function measured(
  form: ControlForm,
  { model, survey, layout, sites, outskirts, driver, meter }: Findings,
): Offer {
  const { horizon, slope } = survey;
  const control = new Control(model, survey, layout, controlFunctionOf(model, survey, form, meter));
  const residual = (t: number, x: Float64Array, step: number): number => {
    control.steps.factor = step;
    const { jet, drift } = evaluateAt(control, layout.width, { t, x });
    return drift + driver(t, x, jet);
  };
  // Doubling the step quadruples the truncation error, so the change is three times the bias: a margin of 3.
  const changes = spaced(sites, 8).map(({ t, x }) =>
    Math.abs(residual(t, x, CONTROL_STEP) - residual(t, x, 2 * CONTROL_STEP)),
  );
  const far = spaced(outskirts, 24).map((x) =>
    attempt(() => residual(model.T - horizon / 2, x, CONTROL_STEP), NaN),
  );
  return {
    ...form,
    bias: horizon * Math.exp(Math.max(0, slope * horizon)) * mean(known(changes)),
    rareJump: horizon * widthOf(far),
  };
}

function fitted(findings: Findings): Offer | null {
  const form = fitControl(findings);
  return form && measured({ kind: 'fitted', ...form }, findings);
}

function supplied(findings: Findings): Offer | null {
  const { model, survey, chords, meter } = findings;
  const approximation = trialOf(approximationOf(model, survey.horizon, meter).values);
  if (!isSmoothOn(chords, (x) => approximation(model.T - survey.horizon / 2, x))) return null;
  return measured({ kind: 'approximation', shifts: [], profiles: [] }, findings);
}

/** The user's approximation if it is smooth, else a fit if g is, unless `pinned` says otherwise. */
export function chooseControl(
  pinned: Scheme['controlVariate'] | undefined,
  findings: Findings,
): Pick<Survey, 'control' | 'notes'> {
  const allows = (kind: Offer['kind']): boolean => (pinned ?? kind) === kind;
  const offered = findings.model.problem.approximation !== undefined && allows('approximation');
  const own = offered ? supplied(findings) : null;
  const control =
    own ?? (findings.survey.smooth && allows('fitted') ? attempt(() => fitted(findings), null) : null);
  if (!control && pinned && pinned !== 'none') {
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
