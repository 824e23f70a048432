// Keeps the form in the address and in the browser's storage, as the same query string. Either may be refused, as in a private window.

const KEY = 'nested-pde.playground';

function tolerantly(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** What the address holds, or else what was last stored. */
export const recalled = () =>
  Object.fromEntries(
    new URLSearchParams(location.hash.slice(1) || (tolerantly(() => localStorage.getItem(KEY)) ?? '')),
  );

export function remember(entries) {
  const text = String(new URLSearchParams(entries));
  tolerantly(() => localStorage.setItem(KEY, text));
  tolerantly(() => history.replaceState(null, '', `#${text}`));
}

const drafts = new Map();

/** The code that the user has made of a problem, or null. Each problem keeps its own. */
export const draftOf = (name) =>
  drafts.has(name) ? drafts.get(name) : (tolerantly(() => localStorage.getItem(`${KEY}.${name}`)) ?? null);

/** One that is `borrowed`, from someone's address, lasts only as long as the page, and leaves the stored one alone. */
export function setDraft(name, code, { borrowed = false } = {}) {
  drafts.set(name, code);
  if (borrowed) return;
  tolerantly(() =>
    code === null ? localStorage.removeItem(`${KEY}.${name}`) : localStorage.setItem(`${KEY}.${name}`, code),
  );
}
