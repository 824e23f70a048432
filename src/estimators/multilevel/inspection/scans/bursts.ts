import { clamp, indexOfLargest, mergedSpans, sum } from '../../../../core/arrays.js';
import { bisect } from '../../../../core/bisect.js';
import { attempt } from '../../../../core/calling/guarded-calls.js';
import { UNSET } from '../../../../core/doubles.js';
import type { Burst } from '../../../../core/model/time-change.js';
import { SECOND } from '../../../../core/work.js';
import type { PilotData } from '../pilot-data.js';
import { excursionsOf, scan } from './excursions.js';

/** A scan has this many times, which cannot step over one day in eleven years. Fewer only if that exceeds `work`. */
const TIMES = { usual: 4096, least: 512, work: 0.5 * SECOND };
/** Up to this many places are scanned, on times between each other's, while each function takes less than `work`. */
const PLACES = { most: 5, work: 0.005 * SECOND };
/** Bursts get the root of their effect as their share of the solver's clock, within these limits. */
const SHARE = { least: 0.15, most: 0.5 };
/** An edge is where this part of the step to the inside is reached. It is found by this many bisections. */
const EDGE = { part: 0.01, bisections: 14 };

interface Window {
  from: number;
  to: number;
  /** Its integral, over the size of u or the spread of the process. */
  effect: number;
}

function edgeBetween(value: (s: number) => number, outside: number, inside: number): number {
  if (outside <= 0 || outside >= 1) return clamp(outside, 0, 1);
  const level = value(outside);
  const step = Math.abs(value(inside) - level);
  const isInside = (s: number): boolean => Math.abs(value(s) - level) > EDGE.part * step;
  return bisect(isInside, inside, outside, EDGE.bisections).outside;
}

/**
 * Looks along the time axis for short events in f, μ and σ, such as a payment over one day. `ripple` is the height, times
 * the horizon, of those in f that are too slight beside its ordinary change to be worth a change of clock.
 */
export function findBursts({ model, inspection, visits, ends, probes }: PilotData): {
  bursts: Burst[];
  ripple: number;
} {
  const { horizon, spread } = inspection.process;
  const timeAt = (s: number): number => model.T - (1 - s) * horizon;
  const clock = { t: UNSET };
  // An event may happen only on one side of some level, as a digital coupon does.
  const extreme = (sign: number, weight: (i: number) => number): Float64Array =>
    ends[
      indexOfLargest(ends.map((end) => sign * sum(end.map((entry, i) => (weight(i) * entry) / spread[i]))))
    ];
  const candidates = [
    visits[visits.length >> 1].x,
    ...[() => 1, (i: number) => [1, -1].at(i) ?? 0].flatMap((weight) => [
      extreme(1, weight),
      extreme(-1, weight),
    ]),
  ];
  const windows: Window[] = [];
  let ripple = 0;
  for (const { name, cost, at } of probes.filter(({ name }) => name !== 'g')) {
    const count = Math.round(clamp(TIMES.work / cost, TIMES.least, TIMES.usual));
    const places = candidates.slice(0, clamp(PLACES.work / (count * cost), 1, PLACES.most));
    places.forEach((x, n) => {
      const value = (s: number): number => ((clock.t = timeAt(s)), at(clock, x));
      const phase = (n + 0.5) / places.length;
      const place = (k: number): number => (k + phase) / count;
      for (const { first, last, height, salient } of excursionsOf(scan(value, count, phase))) {
        if (!salient && name === 'f') ripple = Math.max(ripple, horizon * height);
        if (!salient) continue;
        const [from, to] = [
          [first - 1, first],
          [last + 1, last],
        ].map(([outside, inside]) =>
          attempt(() => edgeBetween(value, place(outside), place(inside)), place(inside)),
        );
        const intensity =
          name === 'f'
            ? (horizon * height) / (inspection.scales.variation || horizon * height)
            : name === 'mu'
              ? height
              : height ** 2;
        if (to > from) windows.push({ from, to, effect: intensity * (to - from) });
      }
    });
  }
  const found = mergedSpans(windows, (a, b) => ({ effect: Math.max(a.effect, b.effect) }));
  const effect = sum(found.map((window) => window.effect));
  const length = sum(found.map(({ from, to }) => to - from));
  const share = clamp(Math.sqrt(effect), SHARE.least, SHARE.most);
  // Half of the share goes by effect and half evenly, so that a small burst beside a large one is met too.
  const bursts = found.map((window) => ({
    from: timeAt(window.from),
    to: timeAt(window.to),
    stretch:
      1 +
      ((share / (1 - share)) * (window.effect / effect + 1 / found.length)) / (2 * (window.to - window.from)),
  }));
  return { bursts: length < SHARE.least ? bursts : [], ripple };
}
