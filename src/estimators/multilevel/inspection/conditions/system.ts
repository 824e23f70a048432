import { listOf, mergedSpans, range, spaced } from '../../../../core/arrays.js';
import { terminalOf } from '../../../../core/calling/evaluator.js';
import { attempt, guarded } from '../../../../core/calling/guarded-calls.js';
import { InputError, show } from '../../../../core/errors.js';
import type { Clock } from '../../../../core/model/functions.js';
import { eventDatesBeforeT } from '../../../../core/model/jumps-and-events.js';
import { prefixOf, type Model } from '../../../../core/model/model.js';
import { domainAt } from '../../../../core/model/space/enclosure.js';
import type { Burst } from '../../../../core/model/time-change.js';
import type { Inspection } from '../../plan.js';
import type { PilotData } from '../pilot-data.js';

// Each equation of a system is inspected by itself, with the others' values taken to be near its own. This file joins the results.

/** Rights to switch are followed for this many rounds beyond the number of equations, twice over. */
const SPARE_ROUNDS = 16;
/** They go round at a gain if the second time adds this part of what the first did, and more than rounding. */
const GAIN = { part: 0.5, rounding: 1e-9 };

/** Refuses rights that may be used at any time, and that lead back to where they began at a gain. No value is large enough for those. */
export function checkCircles(model: Model, { visits, tailPoints, meter }: PilotData): void {
  const { equations } = model;
  const switching = equations.filter(({ exercise }) => exercise?.switches && exercise.dates === null);
  if (switching.length === 0) return;
  const terminals = equations.map((own) => guarded(terminalOf(own, meter)));
  const gainerAt = (clock: Clock, x: Float64Array): Model | undefined => {
    const open = switching.filter((own) => domainAt(own, clock)?.contains(x) !== false);
    const all = Float64Array.from(terminals, (g) => g(model.T, x));
    const [, first, second] = range(3).map(() => {
      const before = all.slice();
      for (let round = 0; round < equations.length + SPARE_ROUNDS; round++)
        for (const { equation, exercise } of open)
          all[equation!.index] = Math.max(all[equation!.index], exercise!.payoff(clock, x, all));
      return all.map((value, k) => value - before[k]);
    });
    return equations.find(
      (_, k) => second[k] > GAIN.part * first[k] + GAIN.rounding * Math.abs(all[k]) && first[k] > 0,
    );
  };
  for (const { t, x } of [
    ...spaced(visits, 16),
    ...spaced(tailPoints, 16).map((x, n) => ({ t: visits[(5 * n) % visits.length].t, x })),
  ]) {
    const gainer = attempt(() => gainerAt({ t }, x), undefined);
    if (!gainer) continue;
    const field = `${prefixOf(gainer)}exercise.payoff`;
    throw new InputError(
      field,
      `${field} leads round a circle of rights to stop at a gain, at t = ${t}, x = ${show(x)}. One could go round without end, so there is no value. Make every round trip cost at least 0, or give dates.`,
    );
  }
}

/** The bursts of all equations, in order. Where two overlap they become one. */
export const joinedBursts = (bursts: Burst[]): Burst[] =>
  mergedSpans(bursts, (a, b) => ({ stretch: Math.min(a.stretch, b.stretch) }));

/** The inspection of the equation that is solved for, with the worst that any other has. */
export function joinedInspection(model: Model, each: Inspection[]): Inspection {
  if (!model.equation) return each[0];
  const { process, equation, scales, constraints, ...rest } = each[model.equation.index];
  const most = (value: (own: Inspection) => number | undefined): number =>
    Math.max(...each.map((own) => value(own) ?? 0));
  const exerciseDates = model.equations.flatMap(({ exercise }): (number | null)[] =>
    exercise ? (exercise.dates ?? [null]) : [],
  );
  const countOf = (dates: (number | null)[]): number => new Set(dates.filter((date) => date! < model.T)).size;
  return {
    ...rest,
    process: {
      ...process,
      eulerSteps: most((own) => own.process.eulerSteps),
      leastSteps: most((own) => own.process.leastSteps),
      roughSteps: each.some((own) => own.process.roughSteps),
    },
    equation: { ...equation, smooth: each.every((own) => own.equation.smooth) },
    scales: {
      ...scales,
      magnitude: scales.magnitude || most((own) => own.scales.magnitude),
      variation: most((own) => own.scales.variation),
      unseen: most((own) => own.scales.unseen),
      spikes: [most((own) => own.scales.spikes[0]), most((own) => own.scales.spikes[1])],
    },
    constraints: {
      ...constraints!,
      equations: each.map((own) => ({ reads: own.equation.reads, creased: own.constraints!.creased })),
      onlyJumps: each.every((own) => own.constraints!.onlyJumps),
      gains: each.some((own) => own.constraints!.gains),
      dates: exerciseDates.includes(null) ? 'any' : exerciseDates.length > 0 ? countOf(exerciseDates) : null,
      eventDates: countOf(model.equations.flatMap(eventDatesBeforeT)),
      intensities: listOf(
        most((own) => own.constraints!.intensities.length),
        (n) => most((own) => own.constraints!.intensities[n]),
      ),
    },
  };
}
