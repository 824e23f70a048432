import { badInput, InputError } from '../errors.js';
import type { Model } from './model.js';
import type { Options } from '../api/options.js';

// A job that cannot fit is refused at once, since an engine that runs out of heap ends the whole process.

/** Bytes on the heap for each number that is estimated at each point, in the sums and the solutions, and for a point itself. */
const BYTES = {
  multilevel: { entry: 176, point: 6000 },
  nested: { entry: 80, point: 800 },
};
/** f's Hessian, and the two copies on which what it reads is audited. */
const HESSIAN_COPIES = 3;
/** The longest typed array that every supported engine makes. */
const LONGEST_ARRAY = 2 ** 32 - 1;

const gigabytes = (bytes: number): string => `${Number((bytes / 2 ** 30).toPrecision(2))} GB`;

/** Checks that f can be given a d × d array. */
export function checkHessianFits({ d, machine }: Model): void {
  const bytes = 8 * HESSIAN_COPIES * d * d;
  if (bytes <= machine.memoryBytes && d * d <= LONGEST_ARRAY) return;
  throw new InputError(
    'x0',
    `x0 has ${d} entries, and the problem reads d2u, which then takes ${gigabytes(bytes)}. This machine has ${gigabytes(machine.memoryBytes)}. Move the terms in d2u into sigma, or use fewer dimensions.`,
  );
}

type Wanted = Required<Pick<Options, 'method' | 'gradient' | 'hessian'>>;

/** The numbers that are estimated at each point. */
const entriesOf = (d: number, { gradient, hessian }: Wanted): number =>
  1 + (gradient ? d : 0) + (hessian ? (d * (d + 1)) / 2 : 0);

/** Checks that the sums and solutions of this many points fit on the heap. */
export function checkResultsFit({ d, machine }: Model, points: number, settings: Wanted): void {
  const { entry, point } = BYTES[settings.method];
  const each = entry * entriesOf(d, settings) + point + 8 * d;
  if (points * each <= machine.heapBytes) return;
  const need = `${gigabytes(points * each)}, and the heap holds ${gigabytes(machine.heapBytes)}.`;
  const raise = "or raise Node's --max-old-space-size.";
  if (each <= machine.heapBytes)
    throw new InputError(
      'points',
      `points has ${points} entries, whose results need ${need} Solve at most ${Math.floor(machine.heapBytes / each)} in one call, ${raise}`,
    );
  const field = settings.hessian ? 'hessian' : 'gradient';
  throw badInput(
    field,
    true,
    `In ${d} dimensions it needs ${need} Drop it, or difference the gradient at a few points, ${raise}`,
  );
}

/** Rough nanoseconds to write a solution: for each number, and for each point. A save of the state takes as long again. */
const FINISH = { entry: 150, point: 22_000 };

/** The milliseconds to leave at the end of a run for its results. */
export function finishingTime(d: number, points: number, settings: Wanted, saves: boolean): number {
  return ((saves ? 3 : 1) * points * (FINISH.entry * entriesOf(d, settings) + FINISH.point)) / 1e6;
}
