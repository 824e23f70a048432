/** Decodes by the byte-order mark, which the decoder also drops. */
export function decodeText(data: ArrayBufferView | ArrayBuffer): string {
  const bytes = ArrayBuffer.isView(data)
    ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
    : new Uint8Array(data);
  const mark = 256 * bytes[0] + bytes[1];
  return new TextDecoder(mark === 0xfffe ? 'utf-16le' : mark === 0xfeff ? 'utf-16be' : 'utf-8').decode(bytes);
}
