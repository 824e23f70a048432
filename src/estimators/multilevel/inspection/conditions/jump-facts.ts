import { listOf, mean, meanAndSpread, quantile, range, spaced } from '../../../../core/arrays.js';
import { terminalOf } from '../../../../core/calling/evaluator.js';
import { attempt, finiteOnly, guarded } from '../../../../core/calling/guarded-calls.js';
import type { PathPoint } from '../../../../core/calling/infer-reads.js';
import { badInput } from '../../../../core/errors.js';
import type { Place } from '../../../../core/model/functions.js';
import { MOST_JUMPS, TOO_MANY_JUMPS, type JumpLaw } from '../../../../core/model/jump-laws.js';
import { prefixOf, type Model } from '../../../../core/model/model.js';
import { FreeDraws, StratifiedDraws } from '../../../../core/sampling/draws.js';
import { Random } from '../../../../core/sampling/random.js';
import { meanMoveOf } from '../../../../diffusions/jumps/mean-move.js';
import { LIFETIMES } from '../../../../paths/approximation/context.js';
import { isSameMove } from '../../plain/affine-jumps.js';
import { lengthsNear, type AffineDrift, type PlainFacts } from '../../plan.js';
import type { PilotData } from '../pilot-data.js';

/** A rate that varies is read at the points, the tail points, and this many times at the start. */
const RATE_TIMES = 128;
/** Candidates come `margin` times as often as most of those, and at least `least` times over the horizon. */
const INTENSITY = { margin: 1.3, least: 1e-3 };
/** With a gain they come more often, which keeps the weights of its slopes mild. */
const GAIN_MARGIN = 2;
/** Draws on which it is seen where a jump lands, and on which a compensator is estimated, over the dimension. */
const DRAWS = { landings: 2 ** 12, compensator: 2 ** 18, least: 2 ** 10 };
/** Independent sets of those, whose spread gives its error. */
const SETS = 8;
/** A jump is first tried for an affine form at this many places. Real paths go on checking it. */
const AFFINE_PLACES = 24;

const drawsOver = (total: number, d: number): number =>
  Math.max(DRAWS.least, 2 ** Math.round(Math.log2(total / Math.sqrt(d))));

/** For each jump, the intensity of its candidates. */
export function intensitiesOf(model: Model, visits: PathPoint[], tailPoints: Float64Array[]): number[] {
  const { T, t0, x0 } = model;
  const horizon = T - Math.min(t0, visits[0].t);
  const checked = (rate: number): number => {
    if (rate * horizon * (model.endless ? LIFETIMES : 1) > MOST_JUMPS)
      throw badInput(`${prefixOf(model)}jumps.rate`, rate, TOO_MANY_JUMPS);
    return rate;
  };
  return model.jumps.map(({ rate, constantRate, gain, to }) => {
    // A fault here is the user's, and is reported, where a fit would only avoid it.
    to(visits[0], visits[0].x, x0.slice(), new FreeDraws(new Random().seed(1)));
    gain?.(visits[0], visits[0].x, visits[0].u, visits[0].u);
    const margin = gain ? GAIN_MARGIN : 1;
    if (constantRate !== undefined) return margin * checked(constantRate);
    const onPaths = visits.map((point) => rate(point, point.x));
    const inTails = finiteOnly(
      tailPoints.map((x, n) => attempt(() => rate(visits[n % visits.length], x), NaN)),
    );
    const inTime = listOf(RATE_TIMES, (n) => rate({ t: T - (horizon * (n + 0.5)) / RATE_TIMES }, x0));
    const usual = Math.max(...onPaths, ...inTime, quantile([0, ...inTails], 0.5));
    return margin * Math.max(INTENSITY.margin * checked(usual), INTENSITY.least / horizon);
  });
}

/** Where a jump from a point can land, over many stratified draws. */
export function landingsFrom({ to }: JumpLaw, place: Place, visit: (landing: Float64Array) => void): void {
  const draws = new StratifiedDraws(null);
  const count = drawsOver(DRAWS.landings, place.x.length);
  const landing = place.x.slice();
  draws.open(count);
  for (let n = 0; n < count; n++) {
    to(place, place.x, landing, draws.moveTo(n));
    visit(landing);
  }
}

/** Minus the rate times the mean move, if a jump adds a draw to each coordinate or multiplies it by one. `errors` are those of that drift at `place`. */
function estimatedDrift(jump: JumpLaw, places: Place[]): { drift: AffineDrift; errors: number[] } | null {
  const [first] = places;
  const { x } = first;
  const draws = new StratifiedDraws(new Random().seed(1));
  const landing = x.slice();
  const moveAt = (place: Place, n: number): Float64Array => {
    jump.to(place, place.x, landing, draws.moveTo(n));
    return landing.map((entry, i) => entry - place.x[i]);
  };
  const count = drawsOver(DRAWS.compensator, x.length ** 2) / SETS;
  draws.open(count);
  const pairs = places.map((place, k) => {
    const n = Math.floor((k * count) / places.length);
    return { place, here: moveAt(first, n), there: moveAt(place, n) };
  });
  const fits = (i: number, scales: boolean): boolean =>
    (!scales || x[i] !== 0) &&
    pairs.every(({ place, here, there }) => isSameMove(scales, x[i], here[i], place.x[i], there[i]));
  const scales = Array.from(x, (_, i) => fits(i, true));
  if (!scales.every((own, i) => own || fits(i, false))) return null;

  const sets = range(SETS).map(() => meanMoveOf(jump, first, draws, count));
  const moments = Array.from(x, (_, i) => meanAndSpread(sets.map((move) => -jump.constantRate! * move[i])));
  return {
    drift: {
      shift: moments.map(([value], i) => (scales[i] ? 0 : value)),
      growth: moments.map(([value], i) => (scales[i] ? value / x[i] : 0)),
    },
    errors: moments.map(([, spread]) => spread / Math.sqrt(SETS - 1)),
  };
}

/** The bias is taken to be this many times what one standard error of a compensator does to g. */
const COMPENSATOR_ERRORS = 4;

/** The compensator of each jump where it has a plain form, and the bias that their estimates leave. */
export function compensatorsOf({
  model,
  visits,
  tailPoints,
  ends,
  inspection,
  meter,
  broken,
}: Pick<PilotData, 'model' | 'visits' | 'tailPoints' | 'ends' | 'inspection' | 'meter' | 'broken'>): Pick<
  PlainFacts,
  'compensators' | 'bias'
> {
  const { d, T } = model;
  const g = guarded(terminalOf(model, meter));
  const places = [
    ...spaced(visits, AFFINE_PLACES / 2),
    ...spaced(tailPoints, AFFINE_PLACES / 2).map((x, n) => ({ t: visits.at(-1 - n)!.t, x })),
  ];
  let bias = 0;
  const compensators = model.jumps.map((jump) => {
    const { prices, compensated, constantRate } = jump;
    if (!compensated || constantRate === undefined) return null;
    if (prices) {
      const growth = listOf(d, () => 0);
      for (const i of prices.coordinates) growth[i] = -prices.rate * prices.meanChange;
      return { shift: listOf(d, () => 0), growth };
    }
    const found = !broken.includes('affine') && attempt(() => estimatedDrift(jump, places), null);
    if (!found) return null;
    // The errors are taken to move all coordinates one way, over a distance on which a rough g shows its mean slope.
    const { spread, diffusion, horizon } = inspection.process;
    const lengths = lengthsNear(inspection.process, model.x0);
    const spreads = Math.max(...found.errors.map((error, i) => (horizon * error) / lengths[i]));
    const shifted = (x: Float64Array): Float64Array =>
      x.map((entry, i) => entry + spread[i] * (diffusion.proportional ? entry : 1));
    const slope = mean(finiteOnly(ends.map((x) => Math.abs(g(T, shifted(x)) - g(T, x)))));
    bias += COMPENSATOR_ERRORS * spreads * Math.max(slope, inspection.scales.variation);
    return found.drift;
  });
  return { compensators, bias };
}
