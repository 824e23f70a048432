/**
 * Dense loops over one heap of doubles. Arguments are positions in it, and `columns` and `count` are multiples of
 * 4.
 */
export interface Kernels {
  /** out[j] += Σₖ weights[k] · matrix[k][j]. */
  addRows(out: number, weights: number, matrix: number, stride: number, rows: number, columns: number): void;
  /**
   * out[i][j] += sign · Σₖ matrix[k][i] · matrix[k][j], on the 4 × 4 tiles on and above the diagonal. Both have the one
   * stride, and `scratch` has room for rows × columns.
   */
  addGram(
    out: number,
    matrix: number,
    stride: number,
    rows: number,
    columns: number,
    sign: number,
    scratch: number,
  ): void;
  /**
   * The units cφ, with φ = √(w + z²), w = w₀ + θw₁ and c = c₀ + time·c₁. `block` has eight rows of `count`: z, c₀, w₀
   * and w₁ are read, 1/φ, cφ′ and cφ″ are written, and c₁ is read. After them go Σcφ, Σcw₁/φ and Σc₁φ.
   */
  activate(block: number, count: number, theta: number, time: number): void;
}

/** The kernels in plain JavaScript. Each sum is in the order of `assembly/simd.ts`. */
export function scalarKernels(heap: Float64Array): Kernels {
  return {
    addRows(out, weights, matrix, stride, rows, columns) {
      for (let j = 0; j < columns; j += 4) {
        let a = heap[out + j];
        let b = heap[out + j + 1];
        let c = heap[out + j + 2];
        let d = heap[out + j + 3];
        for (let k = 0, row = matrix + j; k < rows; k++, row += stride) {
          const factor = heap[weights + k];
          a += factor * heap[row];
          b += factor * heap[row + 1];
          c += factor * heap[row + 2];
          d += factor * heap[row + 3];
        }
        heap[out + j] = a;
        heap[out + j + 1] = b;
        heap[out + j + 2] = c;
        heap[out + j + 3] = d;
      }
    },

    addGram(out, matrix, stride, rows, columns, sign, scratch) {
      for (let j = 0; j < columns; j++)
        for (let k = 0; k < rows; k++) heap[scratch + j * rows + k] = heap[matrix + k * stride + j];
      for (let i = 0; i < columns; i += 2) {
        for (let j = i & ~3; j < columns; j += 2) {
          let a = 0;
          let b = 0;
          let c = 0;
          let d = 0;
          const end = scratch + (i + 1) * rows;
          for (let left = end - rows, right = scratch + j * rows; left < end; left++, right++) {
            const first = heap[right];
            const second = heap[right + rows];
            a += heap[left] * first;
            b += heap[left] * second;
            c += heap[left + rows] * first;
            d += heap[left + rows] * second;
          }
          const tile = out + i * stride + j;
          heap[tile] += sign * a;
          heap[tile + 1] += sign * b;
          heap[tile + stride] += sign * c;
          heap[tile + stride + 1] += sign * d;
        }
      }
    },

    activate(block, count, theta, time) {
      const sums = block + 8 * count;
      heap[sums] = heap[sums + 1] = heap[sums + 2] = 0;
      for (let lane = 0; lane < 2; lane++) {
        let value = 0;
        let widening = 0;
        let trending = 0;
        for (let unit = block + lane; unit < block + count; unit += 2) {
          const input = heap[unit];
          const trend = heap[unit + 7 * count];
          const weight = heap[unit + count] + time * trend;
          const growth = heap[unit + 3 * count];
          const width = heap[unit + 2 * count] + theta * growth;
          const root = Math.sqrt(width + input * input);
          const inverse = 1 / root;
          const scaled = weight * inverse;
          heap[unit + 4 * count] = inverse;
          heap[unit + 5 * count] = scaled * input;
          heap[unit + 6 * count] = scaled * width * (inverse * inverse);
          value += weight * root;
          widening += scaled * growth;
          trending += trend * root;
        }
        heap[sums] += value;
        heap[sums + 1] += widening;
        heap[sums + 2] += trending;
      }
    },
  };
}
