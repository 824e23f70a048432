const INTERVALS = 32;
const ORDER = 6;
const ZOOMS = 4;

/**
 * Whether s ↦ value(s) on [0, 1] has no kink or jump, in itself or in its first two derivatives.
 * It zooms in on the largest sixth difference. Each zoom divides that by 4096 where the function is smooth,
 * but only by 4 at a kink.
 */
export function isSmoothOnSegment(value: (s: number) => number): boolean {
  let start = 0;
  let length = 1;
  let range = 0;
  for (let zoom = 0; zoom <= ZOOMS; zoom++) {
    const step = length / INTERVALS;
    const table = Array.from({ length: INTERVALS + 1 }, (_, k) => value(start + k * step));
    if (zoom === 0) range = Math.max(...table) - Math.min(...table);
    const rounding = 1e-12 * Math.max(...table.map(Math.abs));
    for (let order = 0; order < ORDER; order++) {
      for (let k = 0; k < INTERVALS - order; k++) table[k] = table[k + 1] - table[k];
    }
    const sizes = table.slice(0, INTERVALS - ORDER + 1).map(Math.abs);
    const largest = Math.max(...sizes);
    if (largest <= rounding + 1e-11 * range) return true;
    start = Math.max(0, start + (sizes.indexOf(largest) - 1) * step);
    length = Math.min((ORDER + 2) * step, 1 - start);
  }
  return false;
}
