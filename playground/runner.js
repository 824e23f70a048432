// The worker in which typed code runs. The page never evaluates it, so an endless loop costs only this worker.
import { compile } from './compile.js';

/** A printed value is cut at this many characters, and a program at this many lines. */
const PRINTED = { characters: 2000, lines: 500 };
const NO_RESULT =
  'The code ran, and printed nothing. To chart a problem, write "export default" before it, or before a function that returns it.';

/** The line of the typed code on which an error arose, if it shows one. */
const lineOf = (error) =>
  error?.loc?.line ??
  /(?:typed-problem\.js|data:text\/javascript\S*):(\d+):\d+/.exec(
    `${error?.cause?.stack} ${error?.stack}`,
  )?.[1];

const plain = (_, value) => (ArrayBuffer.isView(value) ? Array.from(value) : value);
const textOf = (value) => (typeof value === 'object' ? JSON.stringify(value, plain) : String(value));

let lines = 0;
console.log = (...values) => {
  if (lines++ < PRINTED.lines)
    postMessage({ printed: values.map(textOf).join(' ').slice(0, PRINTED.characters) });
};

async function run({ code, base, options }, signal) {
  const text = `${compile(code, base)}\n//# sourceURL=typed-problem.js`;
  const typed = await import(
    /* @vite-ignore */ `data:text/javascript;charset=utf-8,${encodeURIComponent(text)}`
  );
  // A program, as in the guides, has done its own solving by now.
  if (typed.default === undefined) return { status: 'finished', warnings: lines > 0 ? [] : [NO_RESULT] };
  const problem = typeof typed.default === 'function' ? await typed.default() : typed.default;
  const { tolerance, relativeTolerance } = typed.options ?? {};
  const exported = Object.entries({ tolerance, relativeTolerance }).filter(
    ([, value]) => value !== undefined,
  );
  if (exported.length > 0)
    postMessage({ exported: exported.map(([name, value]) => `${name}: ${value}`).join(' and ') });
  const { solveAsync } = await import(/* @vite-ignore */ new URL('library.js', base).href);
  return solveAsync(problem, {
    ...options,
    ...(exported.length > 0 && { tolerance: undefined }),
    ...typed.options,
    signal,
    onProgress: (progress) => postMessage({ progress }),
  });
}

const controller = new AbortController();

onmessage = async ({ data }) => {
  if (data === 'stop') return controller.abort();
  try {
    const { status, warnings } = await run(data, controller.signal);
    postMessage({ solution: { status, warnings } });
  } catch (error) {
    // A parser ends its message with the place.
    const message = String(error?.message ?? error).replace(/ \(\d+:\d+\)$/, '');
    postMessage({ mistake: { message, line: lineOf(error) } });
  }
};
