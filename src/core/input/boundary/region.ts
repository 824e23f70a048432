import { badInput } from '../../errors.js';
import type { Model } from '../../model/model.js';
import type { SurfaceOptions } from '../../api/surface.js';
import { record } from '../checks.js';
import type { Box } from '../settings.js';
import { endsOf } from './walls.js';

/** The part of a region that lies within the box of the walls. */
export function checkRegion({ d, domain }: Model, region: NonNullable<SurfaceOptions['region']>): Box {
  record('region', region, ['lower', 'upper']);
  const [lower, upper] = (['lower', 'upper'] as const).map((side) => {
    const field = `region.${side}`;
    const [open, inner] = side === 'lower' ? [-Infinity, Math.max] : [Infinity, Math.min];
    const ends = Array.from(endsOf(field, region[side], d, open), (end, i) =>
      inner(end, domain?.[side][i] ?? open),
    );
    if (ends.every(Number.isFinite)) return ends;
    throw badInput(
      field,
      region[side],
      `Give a finite number, or ${d} of them. Only a wall can close an open side.`,
    );
  });
  const i = lower.findIndex((end, k) => end > upper[k]);
  if (i < 0) return { lower, upper };
  throw badInput(
    'region',
    region,
    `It has no point in coordinate ${i}, from ${lower[i]} to ${upper[i]}. Put lower below upper${domain ? ', and both inside the domain' : ''}.`,
  );
}
