/** Bytes turned into letters in one call, which keeps within any engine's limit on arguments. */
const RUN = 8192;

function lettersOf({ buffer }: Float32Array | Float64Array): string {
  const bytes = new Uint8Array(buffer);
  let letters = '';
  for (let k = 0; k < bytes.length; k += RUN)
    letters += String.fromCharCode.apply(null, bytes.subarray(k, k + RUN) as unknown as number[]);
  return btoa(letters);
}

function bufferOf(text: string): ArrayBuffer {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
  return bytes.buffer;
}

/** Numbers as little-endian single-precision floats in Base64. That is a quarter of their JSON, and cheap to copy to a thread. */
export const pack = (values: ArrayLike<number>): string => lettersOf(new Float32Array(values));
export const unpack = (text: string): Float32Array => new Float32Array(bufferOf(text));

/** The same in double precision. */
export const packDoubles = (values: ArrayLike<number>): string => lettersOf(new Float64Array(values));
export const unpackDoubles = (text: string): Float64Array => new Float64Array(bufferOf(text));
