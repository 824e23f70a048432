// The worker in which typed code runs. The page never evaluates it, so an endless loop costs only this worker.

const LIBRARY = /(\bfrom\s*|\bimport\s*\(?\s*)(['"])nested-pde\2/g;

/** The line of the typed code on which an error arose, if its stack shows one. */
const lineOf = (error) =>
  /(?:typed-problem\.js|data:text\/javascript\S*):(\d+):\d+/.exec(
    `${error?.cause?.stack} ${error?.stack}`,
  )?.[1];

async function run({ code, library, options }, signal) {
  const text = `${code.replace(LIBRARY, (_, start) => start + JSON.stringify(library))}\n//# sourceURL=typed-problem.js`;
  const typed = await import(
    /* @vite-ignore */ `data:text/javascript;charset=utf-8,${encodeURIComponent(text)}`
  );
  if (typed.default === undefined)
    throw new Error(
      'Nothing is exported. Write "export default" before the problem, or before a function that returns it.',
    );
  const problem = typeof typed.default === 'function' ? await typed.default() : typed.default;
  const { solveAsync } = await import(/* @vite-ignore */ library);
  return solveAsync(problem, {
    ...options,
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
    postMessage({
      mistake: { name: error?.name, message: String(error?.message ?? error), line: lineOf(error) },
    });
  }
};
