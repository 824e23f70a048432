import { badInput, InputError } from '../../core/errors.js';
import { optional, text } from '../../core/input/checks.js';

/** Where a cluster meets. */
export interface QueueOptions {
  /** The URL of the Redis server. The default is `redis://127.0.0.1:6379`. Percent-encode its password. */
  redis?: string;
  /** The name of the queue. The default is `nested-pde`. */
  queue?: string;
}

export interface Address {
  url: string;
  queue: string;
  /** The server and its database without any password, for messages. */
  server: string;
}

/** A text with all that could be the password of a URL left out. */
export const withoutPassword = (text: string): string =>
  text
    .replace(/(^|\/\/).*@/s, '$1…@')
    .replace(/\?.*/s, '?…')
    .replace(/^(\w+:\/\/)?[^@]*:(?!\/\/|\d{1,5}(\/|$))[^@]*$/s, '$1…');

function decodes(part: string): boolean {
  try {
    return decodeURIComponent(part) !== undefined;
  } catch {
    return false;
  }
}

export function checkAddress({ redis: url = 'redis://127.0.0.1:6379', ...options }: QueueOptions): Address {
  const example = 'Give a URL such as redis://host:6379.';
  if (typeof url !== 'string')
    throw new InputError(
      'redis',
      `redis is ${url === null ? 'null' : `of type ${typeof url}`}, not a string. ${example}`,
    );
  const queue = optional('queue', options.queue, text) ?? 'nested-pde';
  const parsed = /^rediss?:\/\//.test(url) && URL.canParse(url) ? new URL(url) : null;
  // An unescaped /, ? or # ends the password early, and the rest of it is then read as a path.
  if (
    !parsed ||
    (parsed.pathname + parsed.search + parsed.hash).includes('@') ||
    ![parsed.username, parsed.password].every(decodes)
  ) {
    const encoding = url.includes('@')
      ? ' Write its password with encodeURIComponent: / as %2F, and % as %25.'
      : '';
    throw badInput('redis', withoutPassword(url), example + encoding);
  }
  if (/[:\s]/.test(queue)) throw badInput('queue', queue, 'Give a name with no colon or space.');
  return { url, queue, server: parsed.host + (/^\/\d+$/.test(parsed.pathname) ? parsed.pathname : '') };
}
