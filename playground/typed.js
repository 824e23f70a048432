import { lineOfSyntaxError } from './editor.js';

/** A worker that has not answered a stop by then is stuck in the typed code, and is ended. */
const GRACE_MS = 500;

/** Solves the problem that some code exports, as `solveAsync` would. A mistake in it rejects, with its line where that is known. */
export function solveTyped(code, { signal, onProgress, ...options }) {
  const worker = new Worker(new URL('./runner.js', import.meta.url), { type: 'module' });
  return new Promise((resolve, reject) => {
    const fail = ({ name, message, line = name === 'SyntaxError' ? lineOfSyntaxError(code) : undefined }) =>
      reject(new Error(line ? `Line ${line}: ${message}` : message));
    worker.onmessage = ({ data }) => {
      if (data?.progress) onProgress(data.progress);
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
        warnings: ['The code did not return, so its worker was ended. Look for a loop with no end.'],
      });
    });
    worker.postMessage({ code, library: new URL('library.js', document.baseURI).href, options });
  }).finally(() => worker.terminate());
}
