// Plain Monte Carlo, written for one problem each as a user would.
import { timed } from '../tools.js';

let spare = NaN;
/** Marsaglia's polar method. */
export function normal() {
  const kept = spare;
  spare = NaN;
  if (!Number.isNaN(kept)) return kept;
  for (;;) {
    const a = 2 * Math.random() - 1;
    const b = 2 * Math.random() - 1;
    const square = a * a + b * b;
    if (square >= 1 || square === 0) continue;
    const factor = Math.sqrt((-2 * Math.log(square)) / square);
    spare = b * factor;
    return a * factor;
  }
}

const MERTON_DRIFT = 0.25 * (0.05 - 0.5 * 0.15 ** 2 - 0.1 * Math.expm1(-0.9 + 0.5 * 0.45 ** 2));
const NO_JUMP = Math.exp(-0.1 * 0.25);
const DAILY = [0.2, 0.25, 0.3].map((volatility) => ({
  drift: (0.01 - volatility ** 2 / 2) / 252,
  shock: volatility / Math.sqrt(2 * 252),
}));
const KNOCK_IN = Math.log(0.6);

const SAMPLES = {
  merton() {
    let logarithm = MERTON_DRIFT + 0.075 * normal();
    for (let product = Math.random(); product > NO_JUMP; product *= Math.random())
      logarithm += -0.9 + 0.45 * normal();
    return Math.exp(-0.0125) * 100 * Math.max(Math.exp(logarithm) - 1, 0);
  },
  note() {
    const [drift, shock] = [0.25 * (0.03 - 0.5 * 0.25 ** 2), 0.125 * Math.SQRT1_2];
    let [a, b, c] = [0, 0, 0];
    for (let quarter = 1; quarter <= 8; quarter++) {
      const common = drift + shock * normal();
      a += common + shock * normal();
      b += common + shock * normal();
      c += common + shock * normal();
      if (Math.min(a, b, c) >= 0) return Math.exp(-0.0075 * quarter) * (100 + 2 * quarter);
    }
    const worst = 100 * Math.exp(Math.min(a, b, c));
    return Math.exp(-0.06) * (worst < 70 ? worst : 100);
  },
  dailyAutocall() {
    let [a, b, c, missed, paid, isHit] = [0, 0, 0, 0, 0, false];
    for (let quarter = 1; quarter <= 8; quarter++) {
      for (let day = 0; day < 63; day++) {
        const common = normal();
        a += DAILY[0].drift + DAILY[0].shock * (common + normal());
        b += DAILY[1].drift + DAILY[1].shock * (common + normal());
        c += DAILY[2].drift + DAILY[2].shock * (common + normal());
        isHit ||= Math.min(a, b, c) <= KNOCK_IN;
      }
      const [worst, discount] = [100 * Math.exp(Math.min(a, b, c)), Math.exp(-0.0075 * quarter)];
      if (worst >= 70) paid += discount * (2 + 2 * missed);
      missed = worst >= 70 ? 0 : missed + 1;
      if (worst >= 100 || quarter === 8) return paid + discount * (isHit ? Math.min(100, worst) : 100);
    }
  },
};

/** Samples until 1.96 standard errors are within the tolerance. */
export function meanTo(tolerance, sample) {
  let [count, total, squares, halfWidth] = [0, 0, 0, Infinity];
  while (halfWidth > tolerance) {
    for (const end = count + 10_000; count < end; count++) {
      const value = sample();
      total += value;
      squares += value * value;
    }
    halfWidth = 1.96 * Math.sqrt((squares / count - (total / count) ** 2) / count);
  }
  return { value: total / count, halfWidth };
}

export const byHand = (name, tolerance) => timed(() => meanTo(tolerance, SAMPLES[name]));
