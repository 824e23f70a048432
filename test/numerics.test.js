import fc from 'fast-check';
import { Matrix, solve } from 'ml-matrix';
import { expect, test } from 'vitest';
import { Random } from '../src/core/sampling/random.js';
import { NormalEquations } from '../src/numerics/normal-equations.js';
import { scalarKernels } from '../src/numerics/scalar.js';
import { scalarSingleKernels } from '../src/numerics/scalar-single.js';
import { mapEigenvalues } from '../src/numerics/square.js';
import { SingleHeap, workspaceOf } from '../src/numerics/workspace.js';

const PART = 3000;
const count = (max) => fc.integer({ min: 1, max });

/** Runs one call on WebAssembly and in JavaScript, from the same heap. */
function expectSameBits(seed, call, prepare = (value) => value) {
  const { heap, kernels } = workspaceOf({ all: 4 * PART });
  expect(String(kernels.addRows)).toContain('native code');
  new Random().seed(seed).normals(heap, heap.length);
  heap.set(heap.map(prepare));
  const [before, copy] = [heap.slice(), heap.slice()];
  call(kernels);
  call(scalarKernels(copy));
  // The last part is scratch.
  const bytes = (array) => Buffer.from(array.buffer, 0, 8 * 3 * PART);
  expect(bytes(heap).equals(bytes(copy))).toBe(true);
  expect(bytes(heap).equals(bytes(before))).toBe(false);
}

test('each kernel gives the same bits on SIMD as in plain JavaScript', () => {
  fc.assert(
    fc.property(fc.nat(), count(40), count(10), (seed, rows, groups) => {
      const columns = 4 * groups;
      expectSameBits(seed, (kernels) => kernels.addRows(0, PART, 2 * PART, 44, rows, columns));
      expectSameBits(seed, (kernels) => kernels.addGram(0, PART, 44, rows, columns, -1, 3 * PART));
      expectSameBits(seed, (kernels) => kernels.activate(4, columns, 0.3, -0.6), Math.abs);
    }),
    { numRuns: 40 },
  );
});

test('and so does each kernel in single precision', () => {
  fc.assert(
    fc.property(fc.nat(), count(11), count(7), count(20), (seed, rows, groups, depth) => {
      const columns = 8 * groups;
      const calls = [
        (kernels) => kernels.product(0, PART, 2 * PART, rows, columns, depth, depth, 1, 0),
        (kernels) => kernels.product(0, PART, 2 * PART, rows, columns, depth, 1, rows, 1),
        (kernels) => kernels.activateLayer(0, PART, 2 * PART, rows, columns),
        (kernels) => kernels.multiplyRows(0, PART, 2 * PART, rows, columns, columns),
        (kernels) => kernels.addTriples(0, PART, 2 * PART, 8, columns),
        (kernels) => kernels.addDots(0, PART, 2 * PART, rows, columns, 0),
      ];
      const { floats, kernels } = new SingleHeap(3 * PART);
      const normals = new Float64Array(floats.length);
      new Random().seed(seed).normals(normals, normals.length);
      expect(String(kernels.product)).toContain('native code');
      for (const call of calls) {
        floats.set(normals);
        const [before, copy] = [floats.slice(), floats.slice()];
        call(kernels);
        call(scalarSingleKernels(copy));
        const bytes = (array) => Buffer.from(array.slice().buffer);
        expect([copy, before].map((other) => bytes(floats).equals(bytes(other)))).toEqual([true, false]);
      }
    }),
    { numRuns: 25 },
  );
});

test('the damped normal equations agree with a general solver', () => {
  fc.assert(
    fc.property(fc.nat(), count(90), count(150), (seed, unknowns, rows) => {
      const random = new Random().seed(seed);
      const J = Matrix.rand(rows, unknowns, { random: () => random.uniform() - 0.5 });
      const residuals = Float64Array.from({ length: rows }, () => random.uniform());
      const equations = new NormalEquations(unknowns, rows);
      J.to2DArray().forEach((row, k) => equations.jacobian.set(row, k * equations.stride));
      equations.form(rows);
      expect(equations.factor(0.1)).toBe(true);
      const normal = J.transpose().mmul(J).add(Matrix.eye(unknowns).mul(0.1));
      const expected = solve(normal, J.transpose().mmul(Matrix.columnVector(residuals))).to1DArray();
      equations.solve(residuals).forEach((entry, k) => expect(entry).toBeCloseTo(-expected[k], 9));
    }),
    { numRuns: 20 },
  );
});

test('a matrix that is not positive definite has no factor', () => {
  const equations = new NormalEquations(2, 1);
  equations.jacobian.set([1, 1]);
  equations.form(1);
  expect(equations.factor(-0.5)).toBe(false);
});

test('a matrix whose squares overflow has no eigenvalues to map, and does not throw', () => {
  const huge = Float64Array.from([4, 1, 2, 1, 3, 1, 2, 1, 5], (entry) => 1e200 * entry);
  expect(mapEigenvalues(huge, 3, Math.sqrt).every(Number.isNaN)).toBe(true);
  expect(Array.from(mapEigenvalues(Float64Array.of(4, 0, 0, 9), 2, Math.sqrt))).toEqual([2, 0, 0, 3]);
});
