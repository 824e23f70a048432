/** Bytes turned into letters in one call, which keeps within any engine's limit on arguments. */
const RUN = 8192;

/** Numbers as little-endian single-precision floats in Base64. That is a quarter of their JSON, and cheap to copy to a thread. */
export function pack(values: ArrayLike<number>): string {
  const bytes = new Uint8Array(Float32Array.from(values).buffer);
  let letters = '';
  for (let k = 0; k < bytes.length; k += RUN)
    letters += String.fromCharCode.apply(null, bytes.subarray(k, k + RUN) as unknown as number[]);
  return btoa(letters);
}

export function unpack(text: string): Float32Array {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
  return new Float32Array(bytes.buffer);
}
