/** Halves the gap between a place that is inside some set and one that is outside, this many times. */
export function bisect(
  isInside: (place: number) => boolean,
  inside: number,
  outside: number,
  times: number,
): { inside: number; outside: number } {
  for (let n = 0; n < times; n++) {
    const middle = (inside + outside) / 2;
    if (isInside(middle)) inside = middle;
    else outside = middle;
  }
  return { inside, outside };
}
