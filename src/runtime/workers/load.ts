import { badInput, InputError, messageOf, NestedPdeError } from '../../core/errors.js';
import { optional, record, text } from '../../core/input/checks.js';
import type { Problem, ProblemModule } from '../../core/problem.js';
import type { ModuleSource } from '../local/host.js';

export const isModule = (source: unknown): source is ProblemModule =>
  typeof source === 'object' && source !== null && 'module' in source && !('x0' in source);

export function checkModule(source: ProblemModule, resolve: (module: URL | string) => string): ModuleSource {
  record('the problem module', source, ['module', 'export', 'args'], '');
  const { module, args } = source;
  if (!(module instanceof URL) && (typeof module !== 'string' || module === '')) {
    throw badInput('module', module, "Give a URL, such as new URL('./problem.js', import.meta.url).");
  }
  let copy: unknown;
  try {
    copy = structuredClone(args);
  } catch {
    throw badInput('args', args, 'Give plain data, with no functions: it has to travel to the workers.');
  }
  return {
    url: resolve(module),
    export: optional('export', source.export, text) ?? 'default',
    args: args === undefined ? [] : Array.isArray(copy) ? copy : [copy],
  };
}

type Exports = Record<string, unknown>;

export async function importModule(url: string): Promise<Exports> {
  let exports: Exports;
  try {
    exports = (await import(/* @vite-ignore */ /* webpackIgnore: true */ url)) as Exports;
  } catch (cause) {
    const remedy = 'Check the URL, and run under tsx if the module is TypeScript.';
    throw new InputError('module', `module ${url} cannot be loaded: ${messageOf(cause)}. ${remedy}`, {
      cause,
    });
  }
  // The exports of a CommonJS module arrive inside its default.
  const inner = exports.default as Exports | undefined;
  return typeof inner === 'object' && inner !== null && !('x0' in inner) ? { ...exports, ...inner } : exports;
}

export async function loadProblem(source: ModuleSource): Promise<Problem> {
  const exports = await importModule(source.url);
  if (!Object.hasOwn(exports, source.export)) {
    const names = Object.keys(exports).join(', ') || 'nothing';
    throw badInput(
      'export',
      source.export,
      `${source.url} exports ${names}. Name a problem, or a function that returns one.`,
    );
  }
  const found = exports[source.export];
  if (typeof found !== 'function') return found as Problem;
  try {
    return (await found(...source.args)) as Problem;
  } catch (cause) {
    if (cause instanceof NestedPdeError) throw cause;
    throw new InputError('args', `export ${source.export} threw when called with args: ${messageOf(cause)}`, {
      cause,
    });
  }
}
