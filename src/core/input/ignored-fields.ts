import { show } from '../errors.js';
import type { Problem } from '../api/problem.js';
import { nearestName } from './checks.js';
import { isInstance } from './data.js';
import { isExercise } from './exercise.js';
import { areEvents, areJumps } from './jumps-and-events.js';
import { isBoundary } from './boundary/walls.js';

const KNOWN = [
  'x0',
  't0',
  'T',
  'mu',
  'sigma',
  'f',
  'g',
  'dg',
  'd2g',
  'uses',
  'approximation',
  'boundary',
  'exercise',
  'jumps',
  'events',
];

/** Fields that only describe a problem, as a benchmark's do. */
const DESCRIPTIVE = /^(_.*|name|label|title|id|description|reference|solution|truth|exact)$/;

/** These names came later, so a released program may have a field of its own by one of them. */
const IS_OURS: Record<string, (value: unknown) => boolean> = {
  boundary: isBoundary,
  exercise: isExercise,
  jumps: areJumps,
  events: areEvents,
};

/** What a user who wrote one of these probably wanted. */
const REMEDIES: [RegExp, string][] = [
  [/^(corr|cov|rho$)/i, 'Correlation belongs in sigma, or in geometricBrownian({ correlation }).'],
  [
    /barrier|^knock|^(boundary|lower|upper|walls?|domain|bounds)$/i,
    'A barrier or a wall goes in boundary, as { lower, upper, value }.',
  ],
  [
    /american|bermudan|obstacle|^(exercise|dates)$/i,
    'Early exercise goes in exercise, as { payoff, dates }.',
  ],
  [/jump/i, 'A jump goes in jumps, as { rate, to }.'],
  [/^(events?|coupons?|fixings?)$/i, 'What happens on a date goes in events, as { dates, pays, ends, to }.'],
  [/^(discount|dividend)/i, 'Discounting belongs in f, as −r·u, and a yield in mu.'],
  [
    /^(method|(relativeT|t)olerance|maxSeconds|seed|gradient|hessian|particles|eulerSteps|multilevel)$/,
    'It is an option: pass it in the second argument.',
  ],
];

/** The text of every function that the problem has, its class's methods included. */
function sourceOf(problem: object): string {
  const texts: string[] = [];
  for (
    let owner = problem;
    owner && Object.getPrototypeOf(owner);
    owner = Object.getPrototypeOf(owner) as object
  ) {
    for (const [name, { value, get }] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      const fn: unknown = get ?? (value as { into?: unknown } | null)?.into ?? value;
      if (typeof fn === 'function' && name !== 'constructor')
        texts.push(Function.prototype.toString.call(fn));
    }
  }
  return texts.join(' ');
}

/** The known field that the problem lacks, and that `key` spells in another way. */
function misspelt(key: string, problem: object): string | undefined {
  const plain = key.replace(/[_-]/g, '');
  // Most short names are one edit from t0 or dg.
  const name =
    nearestName(plain, KNOWN, plain.length > 4 ? 2 : 0) ??
    (/^t(o|start|init)$/i.test(plain) ? 't0' : undefined);
  return name && !(name in problem) ? name : undefined;
}

/**
 * A warning for each field that the solver does not read. A problem may carry its own parameters, so one that its
 * functions mention is let be. So is a class's, which its constructor may have used, unless it looks like a request.
 */
export function ignoredFields(problem: Problem, prefix: string): string[] {
  const isRead = (key: string): boolean =>
    KNOWN.includes(key) && (IS_OURS[key]?.(problem[key as keyof Problem]) ?? true);
  const extra = Object.entries(Object.getOwnPropertyDescriptors(problem)).filter(
    ([key, { enumerable, value, get }]) =>
      enumerable && (get ?? value ?? undefined) !== undefined && !isRead(key) && !DESCRIPTIVE.test(key),
  );
  if (extra.length === 0) return [];
  const mentioned = new Set(sourceOf(problem).match(/[\p{L}\d_$]+/gu));
  return extra.flatMap(([key, { value, get }]) => {
    const meant = misspelt(key, problem);
    const remedy = meant ? `Did you mean ${meant}?` : REMEDIES.find(([pattern]) => pattern.test(key))?.[1];
    if (!meant && !KNOWN.includes(key) && (mentioned.has(key) || (isInstance(problem) && !remedy))) return [];
    const shown = get ? '' : ` (${show(value)})`;
    return `The problem's field ${prefix}${key}${shown} is ignored. ${remedy ?? 'If it should matter, use it in mu, sigma, f or g.'} If it is your own, name it _${key} to silence this.`;
  });
}
