/** The base of every error that this library raises. */
export class NestedPdeError extends Error {
  override name = 'NestedPdeError';
}

/** A field of the problem or an option is not usable. The message gives the value and the remedy. */
export class InputError extends NestedPdeError {
  override name = 'InputError';
  /** The field at fault, such as `'sigma'` or `'switching.rate'`. */
  readonly field: string;

  /** @internal */
  constructor(field: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.field = field;
  }
}

/** One of the problem's functions threw, or returned something that is not a finite number. */
export class EvaluationError extends NestedPdeError {
  override name = 'EvaluationError';
  /** The function at fault, such as `'f'` or `'g'`. */
  readonly field: string;
  /** The time at which it failed. */
  readonly t: number;
  /** The place at which it failed. */
  readonly x: number[];

  /** @internal */
  constructor(field: string, t: number, x: number[], message: string, options?: ErrorOptions) {
    super(message, options);
    this.field = field;
    this.t = t;
    this.x = x;
  }
}

/** A checkpoint cannot be read or written, is in use, or belongs to another run. The file is left as it was. */
export class CheckpointError extends NestedPdeError {
  override name = 'CheckpointError';
}

/** Redis cannot be reached or refuses a command, or the run makes no progress. The message gives the cause. */
export class ClusterError extends NestedPdeError {
  override name = 'ClusterError';
}

// By their tags, since under Jest these come from another realm than the classes do.
const hasTag = (value: unknown, tag: string): boolean =>
  Object.prototype.toString.call(value) === `[object ${tag}]`;
export const isUrl = (value: unknown): value is URL => hasTag(value, 'URL');
export const isError = (value: unknown): value is Error => value instanceof Error || hasTag(value, 'Error');

/** A short rendering of any value, for messages. */
export function show(value: unknown, depth = 0): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Promise) return 'a promise';
  if (isUrl(value)) return value.href;
  if (depth > 1) return '…';
  if (Array.isArray(value) || ArrayBuffer.isView(value)) {
    const list = value as ArrayLike<unknown>;
    const head = Array.from({ length: Math.min(list.length, 8) }, (_, i) => show(list[i], depth + 1));
    return `[${head.join(', ')}${list.length > 8 ? `, … ${list.length} entries` : ''}]`;
  }
  const fields = Object.entries(value).slice(0, 4);
  return `{${fields.map(([key, item]) => ` ${key}: ${show(item, depth + 1)}`).join(',')} }`;
}

export const messageOf = (error: unknown): string => (isError(error) ? error.message : show(error));

export function badInput(field: string, value: unknown, remedy: string): InputError {
  return new InputError(field, `${field} is ${show(value)}. ${remedy}`);
}

/** A wall's distance may take no time, and its level takes no place. */
const placeOf = (t: number, x: ArrayLike<number>): string =>
  [!Number.isNaN(t) && `t = ${t}`, x.length > 0 && `x = ${show(x)}`].filter(Boolean).join(', ');

export function badResult(
  field: string,
  t: number,
  x: ArrayLike<number>,
  result: unknown,
  remedy = 'Make it return a finite number wherever the process can go.',
): EvaluationError {
  const message = `${field} returned ${show(result)} at ${placeOf(t, x)}. ${remedy}`;
  return new EvaluationError(field, t, Array.from(x), message);
}

export function thrownBy(field: string, t: number, x: ArrayLike<number>, cause: unknown): NestedPdeError {
  // A ready-made driver or diffusion learns d, and so checks its vectors, on its first call.
  if (
    cause instanceof InputError ||
    (cause instanceof EvaluationError &&
      /^(equations\[|boundary|exercise|jumps|events|controls|cost|reward|discount|policy|mu$|sigma$)/.test(
        cause.field,
      ))
  )
    return cause;
  const message = `${field} threw at ${placeOf(t, x)}: ${messageOf(cause)}`;
  return new EvaluationError(field, t, Array.from(x), message, { cause });
}

/** A number to two digits, for messages. */
export const brief = (value: number): string => String(Number(value.toPrecision(2)));
