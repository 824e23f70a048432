import { scalarKernels, type Kernels } from './scalar.js';
import { SIMD_BYTES } from './simd.generated.js';

const DOUBLES_A_PAGE = 8192;

/** The kernels work on whole groups of four columns. */
export const padded = (count: number): number => (count + 3) & ~3;

/** A heap of zeros, cut into named parts, and the kernels that work on it. */
export interface Workspace<Part extends string> {
  heap: Float64Array;
  kernels: Kernels;
  /** Where each part starts. */
  at: Record<Part, number>;
}

/** Undefined until it is tried, and null where WebAssembly or its SIMD is missing or forbidden. */
let compiled: WebAssembly.Module | null | undefined;

function onSimd(length: number): Omit<Workspace<never>, 'at'> | null {
  if (compiled === null) return null;
  try {
    compiled ??= new WebAssembly.Module(Uint8Array.from(atob(SIMD_BYTES), (letter) => letter.charCodeAt(0)));
    const memory = new WebAssembly.Memory({ initial: Math.ceil(length / DOUBLES_A_PAGE) });
    const { exports } = new WebAssembly.Instance(compiled, { env: { memory } });
    const { addRows, addGram, activate } = exports as unknown as Kernels;
    return { heap: new Float64Array(memory.buffer), kernels: { addRows, addGram, activate } };
  } catch {
    // A policy reports each refusal, so it is asked once. A lack of address space may pass.
    compiled ??= null;
    return null;
  }
}

function onScalars(length: number): Omit<Workspace<never>, 'at'> {
  const heap = new Float64Array(length);
  return { heap, kernels: scalarKernels(heap) };
}

export function workspaceOf<Part extends string>(sizes: Record<Part, number>): Workspace<Part> {
  const at = {} as Record<Part, number>;
  let length = 0;
  for (const part of Object.keys(sizes) as Part[]) {
    at[part] = length;
    length += padded(sizes[part]);
  }
  const { heap, kernels } = onSimd(length) ?? onScalars(length);
  return { heap, kernels, at };
}
