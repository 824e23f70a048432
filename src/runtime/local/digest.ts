// Stored files hold these digests. Changing how they are made needs a new format version.

/**
 * A hash of numbers to nine digits: a surface's checksum, and the fingerprint in files of older formats. It guards against
 * mistakes, not against an attacker.
 */
export class Digest {
  private readonly lanes = Int32Array.of(1, 2, 3);
  private readonly bits = new DataView(new ArrayBuffer(8));

  add(value: unknown): void {
    const { bits, lanes } = this;
    // The factor moves round numbers off the edge between two truncations.
    bits.setFloat64(
      0,
      typeof value === 'number' && value === value ? value * 1.0000000003719 + 0 : -1.2345e300,
    );
    for (let k = 0; k < lanes.length; k++) {
      const word = Math.imul(lanes[k] ^ bits.getInt32(0), 0x9e3779b1 + 2 * k);
      const mixed = Math.imul(word ^ (word >>> 15) ^ (bits.getUint32(4) >>> 22), 0x85ebca6b);
      lanes[k] = mixed ^ (mixed >>> 13);
    }
  }

  toString(): string {
    return Array.from(this.lanes, (lane) => (lane >>> 0).toString(16).padStart(8, '0')).join('');
  }
}

/** JSON with sorted keys, so that a checksum survives any reformatting of the file. */
export function canonical(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value ?? null);
  if (Array.isArray(value))
    return typeof value[0] === 'number' ? JSON.stringify(value) : `[${value.map(canonical).join()}]`;
  const fields = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{${fields
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, item]) => `${JSON.stringify(key)}:${canonical(item)}`)
    .join()}}`;
}
