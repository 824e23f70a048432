/** `target` is a relative half-width, and `slack` how far the true value itself may be off. */
export function make(form, problem, truth, target, { seconds = 10, slack = 0 } = {}) {
  let value;
  const known = () => (value ??= typeof truth === 'function' ? truth() : truth);
  return {
    form,
    problem,
    truth: known,
    target,
    seconds,
    slack,
    get tolerance() {
      return target * Math.abs(known());
    },
  };
}
