import { scalarKernels, type Kernels } from './scalar.js';
import { scalarSingleKernels, type SingleKernels } from './scalar-single.js';
import { SIMD_BYTES } from './simd.generated.js';

// Linear algebra that knows nothing of PDEs. A heap here runs the dense kernels of `assembly/` or of `scalar.ts`, on which
// `matrices.ts` has Cholesky and `normal-equations.ts` least squares. `sparse.ts` is BiCGSTAB, and `square.ts` has small square matrices
// outside any heap. `neural/` is a perceptron and its optimiser, on the kernels of `scalar-single.ts`.

const DOUBLES_A_PAGE = 8192;

/** The kernels work on whole groups of four columns. */
export const padded = (count: number): number => (count + 3) & ~3;

/** A heap, and the kernels that work on it. */
export interface Memory {
  heap: Float64Array;
  kernels: Kernels & SingleKernels;
}

/** A heap of zeros, cut into named parts. */
export interface Workspace<Part extends string> extends Memory {
  /** Where each part starts. */
  at: Record<Part, number>;
}

/** Undefined until it is tried, and null where WebAssembly or its SIMD is missing or forbidden. */
let compiled: WebAssembly.Module | null | undefined;

/** A memory reserves gigabytes of addresses. A refusal takes long, so this many requests after one go without asking. */
const AFTER_REFUSAL = 1000;
let unasked = 0;

function onSimd(length: number): Memory | null {
  if (compiled === null || --unasked >= 0) return null;
  try {
    compiled ??= new WebAssembly.Module(Uint8Array.from(atob(SIMD_BYTES), (letter) => letter.charCodeAt(0)));
    const memory = new WebAssembly.Memory({ initial: Math.ceil(length / DOUBLES_A_PAGE) });
    const { exports } = new WebAssembly.Instance(compiled, { env: { memory } });
    return {
      heap: new Float64Array(memory.buffer),
      kernels: { ...(exports as unknown as Memory['kernels']) },
    };
  } catch {
    // A policy reports each refusal, so it is asked once. A lack of address space may pass.
    compiled ??= null;
    unasked = AFTER_REFUSAL;
    return null;
  }
}

/** For whatever the user may keep in any number. It gives the same bits, and reserves nothing. */
export function onScalars(length: number): Memory {
  const heap = new Float64Array(length);
  return { heap, kernels: { ...scalarKernels(heap), ...scalarSingleKernels(new Float32Array(heap.buffer)) } };
}

const newMemory = (length: number): Memory => onSimd(length) ?? onScalars(length);

/**
 * A heap that will be reused is made this many times too large, up to `most` doubles. Untouched pages take no
 * memory.
 */
const HEADROOM = { factor: 8, most: 2 ** 23 };

/**
 * Lends one heap again and again, to users that each replace the last. Dropped heaps would wait long for the
 * collector.
 */
export function reusedMemory(): typeof newMemory {
  let memory: Memory | undefined;
  return (length) => {
    if (memory && memory.heap.length >= length) memory.heap.fill(0, 0, length);
    else memory = newMemory(Math.max(length, Math.min(HEADROOM.factor * length, HEADROOM.most)));
    return memory;
  };
}

export function workspaceOf<Part extends string>(
  sizes: Record<Part, number>,
  allocate = newMemory,
): Workspace<Part> {
  const at = {} as Record<Part, number>;
  let length = 0;
  for (const part of Object.keys(sizes) as Part[]) {
    at[part] = length;
    length += padded(sizes[part]);
  }
  const { heap, kernels } = allocate(length);
  return { heap, kernels, at };
}

/** The single-precision kernels work on whole groups of eight columns. */
export const paddedSingles = (count: number): number => (count + 7) & ~7;

/** A heap of single-precision zeros, which is handed out part by part. */
export class SingleHeap {
  readonly floats: Float32Array;
  readonly kernels: SingleKernels;
  private used = 0;

  constructor(length: number, allocate = newMemory) {
    const { heap, kernels } = allocate(Math.ceil(length / 2));
    this.floats = new Float32Array(heap.buffer, 0, length);
    this.kernels = kernels;
  }

  /** Where a new part starts. */
  take(length: number): number {
    const start = this.used;
    this.used += paddedSingles(length);
    if (this.used > this.floats.length) throw new RangeError('The heap is too small for its parts.');
    return start;
  }

  transpose(out: number, matrix: number, rows: number, columns: number): void {
    const { floats } = this;
    for (let i = 0; i < rows; i++)
      for (let j = 0; j < columns; j++) floats[out + j * rows + i] = floats[matrix + i * columns + j];
  }
}
