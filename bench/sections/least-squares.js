// Longstaff and Schwartz's pricer for the callable note of `callableNote` in the contract cases, written for it alone.
import { Matrix, solve } from 'ml-matrix';
import { timed } from '../tools.js';
import { meanTo, normal } from './by-hand.js';

const [MONTHS, DAYS, COUPON, TRAINING_PATHS] = [12, 21, 7 / 12, 20_000];
const DAILY = 0.2 / Math.sqrt(MONTHS * DAYS);
const BARRIER = Math.log(0.7);

/** Takes the stocks' logarithms through a month. Returns the worst stock, and whether any has closed at the barrier. */
function passMonth(logarithms, month, correlation) {
  const [shared, own] = [correlation, 1 - correlation].map((part) => DAILY * Math.sqrt(part));
  let [worst, isHit] = [0, false];
  for (let day = 1; day <= DAYS; day++) {
    const common = shared * normal() - DAILY ** 2 / 2 + (month === 5 && day === DAYS ? Math.log(0.95) : 0);
    worst = Infinity;
    for (let i = 0; i < logarithms.length; i++)
      worst = Math.min(worst, (logarithms[i] += common + own * normal()));
    isHit ||= worst <= BARRIER;
  }
  return { worst: Math.exp(worst), isHit };
}

/** Cubics in the worst stock, apart for notes that have been knocked in. */
function basisOf({ worst, isHit }) {
  const powers = [1, worst, worst ** 2, worst ** 3];
  return isHit ? [...powers, 0, 0, 0, 0] : [0, 0, 0, 0, ...powers];
}

const redemptionOf = ({ worst, isHit }) => (isHit ? 100 * Math.min(1, worst) : 100);
const calls = (weights, state) =>
  basisOf(state).reduce((total, entry, k) => total + entry * weights[k], 0) > 100;

/** The states of one path, until `stops`. */
function pathOf(stocks, correlation, stops = () => false) {
  const logarithms = new Float64Array(stocks);
  const states = [];
  for (let month = 0; month < MONTHS; month++) {
    const state = passMonth(logarithms, month, correlation);
    state.isHit ||= states.at(-1)?.isHit;
    states.push(state);
    if (month < MONTHS - 1 && stops(month, state)) break;
  }
  return states;
}

/** The issuer's rule, and then its value on fresh paths, with the sign of the case. */
export const callableNote = (stocks, correlation, tolerance) =>
  timed(() => {
    const paths = Array.from({ length: TRAINING_PATHS }, () => pathOf(stocks, correlation));
    let costs = paths.map((states) => COUPON + redemptionOf(states.at(-1)));
    const rules = [];
    for (let month = MONTHS - 2; month >= 0; month--) {
      const rows = new Matrix(paths.map((states) => basisOf(states[month])));
      const [gram, moments] = [rows, Matrix.columnVector(costs)].map((right) => rows.transpose().mmul(right));
      const weights = (rules[month] = solve(gram, moments, true).to1DArray());
      costs = costs.map((cost, n) => COUPON + (calls(weights, paths[n][month]) ? 100 : cost));
    }
    return meanTo(tolerance, () => {
      const states = pathOf(stocks, correlation, (month, state) => calls(rules[month], state));
      return -states.length * COUPON - (states.length < MONTHS ? 100 : redemptionOf(states.at(-1)));
    });
  });
