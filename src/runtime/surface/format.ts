import { Meter } from '../../core/calling/meter.js';
import { InputError, show } from '../../core/errors.js';
import type { Model } from '../../core/model/model.js';
import type { StoredFit } from '../checkpoint/schema.js';
import { canonical, Digest } from '../local/digest.js';
import {
  differenceFromOlder,
  differenceOf,
  fingerprintOf,
  type Edition,
  type Fingerprint,
} from '../local/fingerprint.js';
import { decodeText } from '../local/text.js';

// What a saved surface holds. Users' files have these names and shapes, so a change here, to the meaning of a fit or to the
// fingerprint is a new format version.

const FORMAT = 'nested-pde surface';
/** The versions differ in their fingerprints, and the fit of version 1 is always a network. */
const EDITIONS: Edition[] = ['hashed', 'sketched', 'current'];
const VERSION = EDITIONS.length;

export interface StoredSurface {
  /** A few of the run's starts, around which the fingerprint looks. The first is at t0, and is the pivot of a warp. */
  starts: { t: number; x: number[] }[];
  region: { lower: number[]; upper: number[] } | null;
  fingerprint: Fingerprint;
  bursts: { from: number; to: number; stretch: number }[];
  fit: StoredFit | null;
  error: number;
  status: 'converged' | 'budget' | 'diverging' | 'aborted' | 'fixed';
  warnings: string[];
  seed: number;
}

const FIELDS = [
  'starts',
  'region',
  'fingerprint',
  'bursts',
  'fit',
  'error',
  'status',
  'warnings',
  'seed',
] satisfies (keyof StoredSurface)[];

/** A surface depends neither on the problem's approximation nor, if it has a region, on x0. */
export function identityOf(
  model: Model,
  { starts, region }: Pick<StoredSurface, 'starts' | 'region'>,
  edition?: Edition,
): Fingerprint {
  const x0 = region ? Float64Array.from(starts[0].x) : model.x0;
  return { ...fingerprintOf({ ...model, x0 }, starts, new Meter(), edition), approximation: '' };
}

/** It does not depend on the order of keys, which a database may change. */
export function checksumOf(content: object): string {
  const text = canonical(content);
  const digest = new Digest();
  for (let k = 0; k < text.length; k++) digest.add(text.charCodeAt(k));
  return String(digest);
}

export const copyOf = <Data>(data: Data): Data => JSON.parse(JSON.stringify(data));

export const writeSurface = (stored: StoredSurface): object => ({
  format: FORMAT,
  version: VERSION,
  checksum: checksumOf(stored),
  ...copyOf(stored),
});

export const refusal = (cause: string): InputError => new InputError('saved', `saved ${cause}`);

export function parsed(saved: unknown): unknown {
  try {
    const text = ArrayBuffer.isView(saved) || saved instanceof ArrayBuffer ? decodeText(saved) : saved;
    return typeof text === 'string' ? JSON.parse(text.replace(/^\uFEFF/, '')) : copyOf(saved ?? null);
  } catch {
    throw refusal('is damaged: it is not valid JSON. Restore it from a copy, or solve again.');
  }
}

/** Nearly every double needs 16 or 17 digits, so a fit with none that does has been through a store that rounds. */
function isRounded({ fit }: Record<string, unknown>): boolean {
  const numbers =
    JSON.stringify(fit ?? null)
      .replace(/"[^"]*"/g, '')
      .match(/\d[\d.e+-]*/g) ?? [];
  return numbers.length > 0 && numbers.map(Number).every((value) => Number(value.toPrecision(15)) === value);
}

/** Checks that `saved` is whole, and is a surface of this problem. */
export function readSurface(model: Model, saved: unknown): StoredSurface {
  const data = parsed(saved);
  const { format, version, checksum, ...fields } = Object(data) as Record<string, unknown>;
  // A database may add fields of its own.
  const content = Object.fromEntries(FIELDS.map((key) => [key, fields[key]]));
  if (format !== FORMAT)
    throw refusal(
      `is ${show(data)}, which is not a surface of nested-pde. Give what JSON.stringify(surface) wrote.`,
    );
  if (typeof version === 'number' && version > VERSION)
    throw refusal(
      `has format version ${version}, and this release reads up to ${VERSION}. Upgrade nested-pde.`,
    );
  const edition = typeof version === 'number' ? EDITIONS[version - 1] : undefined;
  if (!edition || checksum !== checksumOf(content))
    throw refusal(
      isRounded(content)
        ? 'has had its numbers rounded to 15 digits or fewer, so its checksum does not match. Store it as the text that JSON.stringify wrote, or solve again.'
        : 'is damaged: its checksum does not match. Restore it from a copy, or solve again.',
    );
  const stored = content as unknown as StoredSurface;
  const identity = (own: Model): Fingerprint => identityOf(own, stored, edition);
  const difference =
    stored.starts[0].x.length !== model.d
      ? 'dimension'
      : edition === 'sketched'
        ? differenceFromOlder(model, identity, stored.fingerprint)
        : differenceOf(identity(model), stored.fingerprint);
  if (difference)
    throw refusal(
      `belongs to another problem: its ${difference} differs. Give the problem that it was solved for, or solve again.`,
    );
  return edition !== 'current' ? { ...stored, fingerprint: identityOf(model, stored) } : stored;
}
