/** Dense loops over one heap of single-precision floats. Arguments are positions in it, and `columns` and `count` are multiples of 8. */
export interface SingleKernels {
  /** out[i][j] = Σₖ left[i·rowStride + k·depthStride] · right[k][j], which is added to `out` if `adds` is 1. */
  product(
    out: number,
    left: number,
    right: number,
    rows: number,
    columns: number,
    depth: number,
    rowStride: number,
    depthStride: number,
    adds: 0 | 1,
  ): void;
  /**
   * Replaces each z of `values` by φ(z) = ½z(1 + z/√(1 + z²)), a smooth ramp that needs no exponential, and writes φ′ and φ″.
   * The first unit of each row becomes the constant 1, which gives the next layer its biases.
   */
  activateLayer(values: number, slopes: number, curvatures: number, rows: number, columns: number): void;
  /** out[i][j] = left[i][j] · right[i·stride + j]. */
  multiplyRows(out: number, left: number, right: number, rows: number, columns: number, stride: number): void;
  /** out[k] += first[k] · second[k] · third[k]. */
  addTriples(out: number, first: number, second: number, third: number, count: number): void;
  /** out[i] += Σⱼ left[i][j] · right[i·stride + j]. */
  addDots(out: number, left: number, right: number, rows: number, columns: number, stride: number): void;
}

const { fround } = Math;

const addTimes = (total: number, factor: number, term: number): number =>
  fround(total + fround(factor * term));

/** The kernels in plain JavaScript. Each step is rounded as in `assembly/single.ts`, and each sum is in its order. */
export function scalarSingleKernels(heap: Float32Array): SingleKernels {
  return {
    product(out, left, right, rows, columns, depth, rowStride, depthStride, adds) {
      for (let i = 0; i < rows; i++)
        for (let j = 0; j < columns; j += 4) {
          let [a, b, c, d] = [0, 0, 0, 0];
          for (let k = 0, source = right + j; k < depth; k++, source += columns) {
            const factor = heap[left + i * rowStride + k * depthStride];
            a = addTimes(a, factor, heap[source]);
            b = addTimes(b, factor, heap[source + 1]);
            c = addTimes(c, factor, heap[source + 2]);
            d = addTimes(d, factor, heap[source + 3]);
          }
          const target = out + i * columns + j;
          heap[target] = adds ? heap[target] + a : a;
          heap[target + 1] = adds ? heap[target + 1] + b : b;
          heap[target + 2] = adds ? heap[target + 2] + c : c;
          heap[target + 3] = adds ? heap[target + 3] + d : d;
        }
    },

    activateLayer(values, slopes, curvatures, rows, columns) {
      for (let k = 0; k < rows * columns; k++) {
        const input = heap[values + k];
        const inverse = fround(1 / fround(Math.sqrt(addTimes(1, input, input))));
        const sine = fround(input * inverse);
        const cube = fround(fround(inverse * inverse) * inverse);
        const gate = addTimes(0.5, 0.5, sine);
        heap[values + k] = input * gate;
        heap[slopes + k] = addTimes(gate, fround(0.5 * input), cube);
        heap[curvatures + k] = cube * fround(1 - fround(fround(1.5 * sine) * sine));
      }
      for (let k = 0; k < rows * columns; k += columns) {
        heap[values + k] = 1;
        heap[slopes + k] = heap[curvatures + k] = 0;
      }
    },

    multiplyRows(out, left, right, rows, columns, stride) {
      for (let i = 0, k = 0; i < rows; i++)
        for (let j = 0; j < columns; j++, k++) heap[out + k] = heap[left + k] * heap[right + i * stride + j];
    },

    addTriples(out, first, second, third, count) {
      for (let k = 0; k < count; k++)
        heap[out + k] = addTimes(heap[out + k], fround(heap[first + k] * heap[second + k]), heap[third + k]);
    },

    addDots(out, left, right, rows, columns, stride) {
      const laneOf = (i: number, lane: number): number => {
        let total = 0;
        for (let j = lane; j < columns; j += 4)
          total = addTimes(total, heap[left + i * columns + j], heap[right + i * stride + j]);
        return total;
      };
      for (let i = 0; i < rows; i++)
        heap[out + i] += fround(fround(laneOf(i, 0) + laneOf(i, 1)) + fround(laneOf(i, 2) + laneOf(i, 3)));
    },
  };
}
