import { badInput, InputError, isUrl, messageOf, NestedPdeError } from '../../core/errors.js';
import { optional, record, text } from '../../core/input/checks.js';
import { centreOf, type Family, type ParameterValues } from '../../core/input/family.js';
import type { Problem, ProblemModule } from '../../core/api/problem.js';
import type { Host, ModuleSource } from '../local/host.js';

export const isModule = (source: unknown): source is ProblemModule =>
  typeof source === 'object' && source !== null && 'module' in source && !('x0' in source);

export function checkModule(source: ProblemModule, { resolve, moduleExample }: Host): ModuleSource {
  record('the problem module', source, ['module', 'export', 'args'], '');
  const { module, args } = source;
  if (!isUrl(module) && (typeof module !== 'string' || module === '')) {
    throw badInput('module', module, `Give a URL, such as ${moduleExample}.`);
  }
  let copy: unknown;
  try {
    // Jest's jsdom has no structuredClone.
    copy = typeof structuredClone === 'function' ? structuredClone(args) : args;
  } catch {
    throw badInput('args', args, 'Give plain data, with no functions: it has to travel to the workers.');
  }
  return {
    url: resolve(module),
    export: optional('export', source.export, text) ?? 'default',
    args: args === undefined ? [] : Array.isArray(copy) ? copy : [copy],
  };
}

export type Loader = Pick<Host, 'loadingRemedy'>;

type Exports = Record<string, unknown>;

export async function importModule(url: string, { loadingRemedy }: Loader): Promise<Exports> {
  let exports: Exports;
  try {
    exports = (await import(/* @vite-ignore */ /* webpackIgnore: true */ url)) as Exports;
  } catch (cause) {
    // A bundler can turn a whole file into its URL.
    const message = `module ${url} cannot be loaded: ${messageOf(cause)}.`.replace(
      /(data:[^,]*,)\S*/g,
      '$1…',
    );
    throw new InputError('module', `${message} ${loadingRemedy(url, messageOf(cause))}`, { cause });
  }
  // The exports of a CommonJS module arrive inside its default.
  const inner = exports.default as Exports | undefined;
  return typeof inner === 'object' && inner !== null && !('x0' in inner) ? { ...exports, ...inner } : exports;
}

export async function loadProblem(source: ModuleSource, loader: Loader): Promise<Problem> {
  const exports = await importModule(source.url, loader);
  if (!Object.hasOwn(exports, source.export)) {
    const names = Object.keys(exports).join(', ') || 'nothing';
    throw badInput(
      'export',
      source.export,
      `${source.url} exports ${names}. Name a problem, or a function that returns one.`,
    );
  }
  const found = exports[source.export];
  const { args, parameters } = source;
  if (typeof found !== 'function' && parameters)
    throw badInput(
      'export',
      source.export,
      'It is no function. Export one from the parameters to a problem.',
    );
  if (typeof found !== 'function') return found as Problem;
  try {
    if (!parameters) return (await found(...args)) as Problem;
    // The export takes the parameters after its args, or else returns a function of them.
    const made: unknown = await found(...args, { ...parameters });
    const problemOf = typeof made === 'function' ? made : (values: ParameterValues) => found(...args, values);
    return centreOf({ parameters, problemOf: problemOf as Family['problemOf'] });
  } catch (cause) {
    if (cause instanceof NestedPdeError) throw cause;
    throw new InputError('args', `export ${source.export} threw when called with args: ${messageOf(cause)}`, {
      cause,
    });
  }
}
