import type { Model } from '../../core/model/model.js';
import type { Performance } from '../../estimators/policy/report.js';
import {
  checksumOf,
  copyOf,
  parsed,
  readSurface,
  refusal,
  writeSurface,
  type StoredSurface,
} from '../surface/format.js';

// A saved policy is a saved surface with one more field, so `loadSurface` reads it too. It has the surface's format version.

export interface StoredPolicy {
  surface: StoredSurface;
  performance: Performance;
}

/** It covers the surface's fit too, so that the figures of one policy cannot pass for another's. */
const sealOf = ({ surface, performance }: StoredPolicy): string =>
  checksumOf({ fit: surface.fit, ...performance });

export const writePolicy = (stored: StoredPolicy): object => ({
  ...writeSurface(stored.surface),
  policy: { ...copyOf(stored.performance), checksum: sealOf(stored) },
});

export function readPolicy(model: Model, saved: unknown): StoredPolicy {
  const data = parsed(saved);
  const surface = readSurface(model, data);
  const { policy } = data as { policy?: Performance & { checksum: string } };
  if (!policy)
    throw refusal('is a surface, and not a policy. Read it with loadSurface, or solve it with solvePolicy.');
  const stored = { surface, performance: { achieved: policy.achieved, loss: policy.loss } };
  if (policy.checksum !== sealOf(stored))
    throw refusal('is damaged: its checksum does not match. Restore it from a copy, or solve again.');
  if (surface.starts[0].x.some((entry, i) => entry !== model.x0[i]))
    throw refusal('has its achieved and its loss from another x0. Give the problem that it was solved for.');
  return stored;
}
