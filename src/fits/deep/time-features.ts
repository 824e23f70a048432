import type { Moment } from '../../paths/approximation/evaluation-point.js';

/** Fourier features of the time left, which let a network follow a route's turns. */
const HARMONICS = 3;
/** u changes fastest just before T or a date. Each of these features rises by `HEIGHT` over 1/rate of a period. */
const LAYER_RATES = [10, 100];
const HEIGHT = 3;
/** The features that are linear in time span this much, so that they spread about as a whitened coordinate does. */
const SPAN = { horizon: 5, period: 2 };

/** The constant 1 comes first. */
export const TIME_FEATURES = 3 + LAYER_RATES.length + 2 * HARMONICS;

/** `period` is the longest time between two dates. */
export type Spans = Record<'T' | 'horizon' | 'period', number>;

/** The inputs of a network that stand for the time, and their derivatives by it. Those of a stationary fit stay 0. */
export class TimeFeatures {
  readonly values = new Float64Array(TIME_FEATURES).fill(1, 0, 1);
  readonly rates = new Float64Array(TIME_FEATURES);

  constructor(private readonly spans: Spans | null) {}

  moveTo({ t, until }: Moment): void {
    if (!this.spans) return;
    const { values, rates } = this;
    const { T, horizon, period } = this.spans;
    const left = (T - t) / horizon;
    const toDate = Math.max(0, until - t) / period;
    values[1] = SPAN.horizon * (left - 0.5);
    rates[1] = -SPAN.horizon / horizon;
    values[2] = SPAN.period * (toDate - 0.5);
    rates[2] = -SPAN.period / period;
    let k = 3;
    for (let n = 0; n < LAYER_RATES.length; n++, k++) {
      const decay = 1 / (1 + LAYER_RATES[n] * toDate);
      values[k] = HEIGHT * decay - 0.5;
      rates[k] = (HEIGHT * LAYER_RATES[n] * decay * decay) / period;
    }
    const angle = 2 * Math.PI * left;
    const firstCosine = Math.cos(angle);
    const firstSine = Math.sin(angle);
    for (let n = 1, cosine = firstCosine, sine = firstSine; n <= HARMONICS; n++, k += 2) {
      const size = 1 / Math.sqrt(n);
      const speed = (2 * Math.PI * n * size) / horizon;
      values[k] = size * cosine;
      rates[k] = speed * sine;
      values[k + 1] = size * sine;
      rates[k + 1] = -speed * cosine;
      const next = cosine * firstCosine - sine * firstSine;
      sine = sine * firstCosine + cosine * firstSine;
      cosine = next;
    }
  }
}
