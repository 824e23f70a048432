import type { MultilevelChoices } from '../api/choices.js';
import { badInput, isUrl } from '../errors.js';
import type { AsyncOptions } from '../api/options.js';
import { between, callable, oneOf, optional, positive, record, text, whole } from './checks.js';
import { isList } from './vectors.js';

export interface Box {
  lower: number[];
  upper: number[];
}

/** The checked options that decide which numbers are drawn. A checkpoint holds for these alone. */
export interface Settings {
  method: 'multilevel' | 'nested';
  seed: number;
  gradient: boolean;
  hessian: boolean;
  maxMemoryMB: number;
  eulerSteps?: number;
  particles?: number[];
  switching?: { rate: number; shape: number };
  multilevel?: MultilevelChoices;
  /** Set if the run is to find a function. Its starts then only stand for what it covers. */
  surface?: { region: Box | null };
  /** Set beside that if the function is to steer, so that the tolerance is on what its policy loses. */
  policy?: true;
  /** Set if the run is to find the derivatives in the parameters of these names too. */
  sensitivities?: string[];
}

/** The checked options that only decide when to stop. */
export interface Goal {
  tolerance?: number;
  relativeTolerance?: number;
  maxSeconds: number;
}

const NESTED_ONLY = ['particles', 'switching'] as const;
const MULTILEVEL_ONLY = ['tolerance', 'relativeTolerance', 'multilevel'] as const;
const SHARED = ['method', 'maxSeconds', 'seed', 'gradient', 'hessian', 'eulerSteps', 'maxMemoryMB'];
const RUNTIME = ['checkpoint', 'checkpointSeconds', 'workers', 'signal', 'onProgress'];

function counts(field: string, value: unknown, least = 1): number[] {
  if (!isList(value) || value.length === 0) {
    throw badInput(field, value, 'Give one count a level, such as [10000, 50, 25].');
  }
  return Array.from(value, (count, level) => whole(`${field}[${level}]`, count, least));
}

function checkSwitching(field: string, value: unknown): { rate: number; shape: number } {
  record(field, value, ['rate', 'shape']);
  const { rate, shape = 1 } = value as { rate: unknown; shape?: unknown };
  return { rate: positive(`${field}.rate`, rate), shape: positive(`${field}.shape`, shape) };
}

const PINS: Record<keyof MultilevelChoices, (field: string, value: unknown) => unknown> = {
  depth: (field, value) => between(field, whole(field, value, 0), 0, 30),
  samples: (field, value) => counts(field, value, 2),
  copies: (field, value) => whole(field, value, 2),
  driverSamples: whole,
  terminalSamples: whole,
  derivatives: (field, value) => oneOf(field, value, ['stencil', 'weights', 'directions', 'mixed']),
  stencilStep: positive,
  controlVariate: (field, value) => oneOf(field, value, ['none', 'fitted', 'approximation', 'learned']),
};

function checkPins(field: string, value: unknown): MultilevelChoices {
  record(field, value, Object.keys(PINS));
  const given = Object.entries(value as object).filter(([, item]) => item !== undefined);
  const pins: MultilevelChoices = Object.fromEntries(
    given.map(([key, item]) => [key, PINS[key as keyof MultilevelChoices](`${field}.${key}`, item)]),
  );
  // Only a grid needs no level beyond the first.
  if ((pins.samples ? pins.samples.length - 1 : pins.depth) === 0) pins.controlVariate ??= 'learned';
  const least = pins.controlVariate === 'learned' ? 0 : 1;
  if (pins.depth !== undefined) whole(`${field}.depth`, pins.depth, least);
  if (!pins.samples) return pins;
  const depth = pins.samples.length - 1;
  if (depth < least || (pins.depth ?? depth) !== depth) {
    throw badInput(
      `${field}.samples`,
      pins.samples,
      `Give a count for each level from 0 to the depth, which is at least ${least}.`,
    );
  }
  return { ...pins, depth };
}

function checkSeed(field: string, value: unknown): number {
  if (Number.isSafeInteger(value)) return (value as number) + 0;
  throw badInput(field, value, 'Give a safe integer, or leave it out for a random one.');
}

export const seedOf = (given: unknown): number =>
  optional('seed', given, checkSeed) ?? Math.floor(Math.random() * 2 ** 48);

function checkRuntimeOptions({
  checkpoint,
  checkpointSeconds,
  workers,
  signal,
  onProgress,
}: AsyncOptions): void {
  if (!isUrl(checkpoint)) optional('checkpoint', checkpoint, text);
  if (checkpointSeconds !== undefined) between('checkpointSeconds', checkpointSeconds, 0, Infinity);
  optional('workers', workers, whole);
  if (onProgress !== undefined) callable('onProgress', onProgress, '(progress) => void');
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw badInput('signal', signal, 'Give the signal of an AbortController.');
  }
}

export function checkOptions(
  options: AsyncOptions,
  extra: readonly string[] = [],
): { settings: Settings; goal: Goal } {
  record('options', options, [...SHARED, ...MULTILEVEL_ONLY, ...NESTED_ONLY, ...RUNTIME, ...extra], '');
  checkRuntimeOptions(options);
  const { method = 'multilevel', gradient = false, hessian = false, maxSeconds } = options;
  const nested = oneOf('method', method, ['multilevel', 'nested']) === 'nested';
  for (const field of nested ? MULTILEVEL_ONLY : NESTED_ONLY) {
    if (options[field] === undefined) continue;
    const other = nested ? 'multilevel' : 'nested';
    throw badInput(
      field,
      options[field],
      `The ${method} method has no use for it: drop it, or set method: '${other}'.`,
    );
  }
  const tolerance = optional('tolerance', options.tolerance, positive);
  const relativeTolerance = optional('relativeTolerance', options.relativeTolerance, positive);
  const defaultSeconds = nested ? Infinity : (tolerance ?? relativeTolerance) ? 120 : 10;
  return {
    settings: {
      method,
      seed: seedOf(options.seed),
      gradient: oneOf('gradient', gradient, [true, false]),
      hessian: oneOf('hessian', hessian, [true, false]),
      maxMemoryMB: optional('maxMemoryMB', options.maxMemoryMB, positive) ?? 80,
      eulerSteps: optional('eulerSteps', options.eulerSteps, whole),
      particles: nested ? counts('particles', options.particles) : undefined,
      switching: optional('switching', options.switching, checkSwitching),
      multilevel: nested ? undefined : (optional('multilevel', options.multilevel, checkPins) ?? {}),
    },
    goal: {
      tolerance,
      relativeTolerance,
      maxSeconds:
        maxSeconds === Infinity ? Infinity : (optional('maxSeconds', maxSeconds, positive) ?? defaultSeconds),
    },
  };
}
