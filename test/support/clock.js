/** The solver reads the clock about once in 255 calls of a function, which take about this many milliseconds. */
const TICK = 0.03;

/** Runs something on a clock that only its own readings advance, so that `maxSeconds` ends a run at the same place every time. */
export function onCountedClock(action) {
  let now = 0;
  const original = performance.now;
  performance.now = () => (now += TICK);
  try {
    return action();
  } finally {
    performance.now = original;
  }
}
