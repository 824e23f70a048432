/** A worker that has not answered a stop by then is stuck in the typed code, and is ended. */
const GRACE_MS = 500;

/**
 * Runs some code, and solves any problem that it exports as `solveAsync` would. `onPrint` gets each line that it logs, and `onOverride` any
 * tolerance that it exports. A mistake rejects, with its line where that is known.
 */
export function solveTyped(code, { signal, onProgress, onPrint, onOverride, ...options }) {
  const worker = new Worker(new URL('./runner.js', import.meta.url), { type: 'module' });
  return new Promise((resolve, reject) => {
    const fail = ({ message, line }) => reject(new Error(line ? `Line ${line}: ${message}` : message));
    worker.onmessage = ({ data }) => {
      if (data?.progress) onProgress(data.progress);
      else if (typeof data?.printed === 'string') onPrint(data.printed);
      else if (data?.exported) onOverride(data.exported);
      else if (data?.solution) resolve(data.solution);
      else if (data?.mistake) fail(data.mistake);
    };
    worker.onerror = (event) => {
      event.preventDefault();
      fail({ message: event.message ?? 'The worker did not start.' });
    };
    signal.addEventListener('abort', () => {
      worker.postMessage('stop');
      setTimeout(resolve, GRACE_MS, {
        status: 'aborted',
        warnings: [
          'The code did not return, so its worker was ended. It was in a solve of its own, or in a loop with no end.',
        ],
      });
    });
    worker.postMessage({ code, base: new URL('.', document.baseURI).href, options });
  }).finally(() => worker.terminate());
}
