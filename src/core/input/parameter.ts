import { badInput } from '../errors.js';
import { between } from './checks.js';
import { toNumberOrVector } from './vectors.js';

/** A number or a vector, given before the dimension is known. It returns one entry a coordinate. */
export type Parameter = (d: number) => Float64Array;

export function parameter(field: string, value: unknown, least = -Infinity): Parameter {
  const given = toNumberOrVector(field, value);
  if (typeof given === 'number') between(field, given, least, Infinity);
  else given.forEach((entry, i) => between(`${field}[${i}]`, entry, least, Infinity));
  let entries = typeof given === 'number' ? new Float64Array(0) : given;
  return (d) => {
    if (entries.length === d) return entries;
    if (typeof given !== 'number')
      throw badInput(field, given, `Give one number, or ${d}: one for each coordinate of x0.`);
    return (entries = new Float64Array(d).fill(given));
  };
}
