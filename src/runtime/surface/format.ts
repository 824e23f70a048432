import { InputError, show } from '../../core/errors.js';
import type { Model } from '../../core/model/model.js';
import type { StoredFit } from '../checkpoint/schema.js';
import { canonical, Digest } from '../local/digest.js';
import { differenceOf, fingerprintOf, type Fingerprint } from '../local/fingerprint.js';

// What a saved surface holds. Users' files have these names and shapes, so a change here, to the meaning of a fit or to the
// fingerprint is a new format version.

const FORMAT = 'nested-pde surface';
/** Version 1 is the same, but that its fit is always a network. */
const VERSION = 2;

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

/** A surface depends neither on the problem's approximation nor, if it has a region, on x0. */
export function identityOf(
  model: Model,
  { starts, region }: Pick<StoredSurface, 'starts' | 'region'>,
): Fingerprint {
  const x0 = region ? Float64Array.from(starts[0].x) : model.x0;
  return { ...fingerprintOf({ ...model, x0 }, starts), approximation: '' };
}

/** It does not depend on the order of keys, which a database may change. */
function checksumOf(content: object): string {
  const text = canonical(content);
  const digest = new Digest();
  for (let k = 0; k < text.length; k++) digest.add(text.charCodeAt(k));
  return String(digest);
}

const copyOf = <Data>(data: Data): Data => JSON.parse(JSON.stringify(data));

export const writeSurface = (stored: StoredSurface): object => ({
  format: FORMAT,
  version: VERSION,
  checksum: checksumOf(stored),
  ...copyOf(stored),
});

const refusal = (cause: string): InputError => new InputError('saved', `saved ${cause}`);

function parsed(saved: unknown): unknown {
  try {
    return typeof saved === 'string' ? JSON.parse(saved) : copyOf(saved ?? null);
  } catch {
    throw refusal('is damaged: it is not valid JSON. Restore it from a copy, or solve again.');
  }
}

/** Checks that `saved` is whole, and is a surface of this problem. */
export function readSurface(model: Model, saved: unknown): StoredSurface {
  const data = parsed(saved);
  const { format, version, checksum, ...content } = Object(data) as Record<string, unknown>;
  if (format !== FORMAT)
    throw refusal(
      `is ${show(data)}, which is not a surface of nested-pde. Give what JSON.stringify(surface) wrote.`,
    );
  if (typeof version === 'number' && version > VERSION)
    throw refusal(
      `has format version ${version}, and this release reads up to ${VERSION}. Upgrade nested-pde.`,
    );
  if ((version !== 1 && version !== VERSION) || checksum !== checksumOf(content))
    throw refusal('is damaged: its checksum does not match. Restore it from a copy, or solve again.');
  const stored = content as unknown as StoredSurface;
  const difference =
    stored.starts[0].x.length === model.d
      ? differenceOf(identityOf(model, stored), stored.fingerprint)
      : 'dimension';
  if (difference)
    throw refusal(
      `belongs to another problem: its ${difference} differs. Give the problem that it was solved for, or solve again.`,
    );
  return stored;
}
