// AssemblyScript, which scripts/build-kernels.js compiles to WebAssembly. `../scalar.ts` is its twin, and states what
// each kernel does. Lanes hold different outputs, so both add in the same order and give the same bits.
// Positions count doubles from the start of memory.

function at(position: i32): usize {
  return (<usize>position) << 3;
}

function addTimes(total: v128, factor: v128, term: v128): v128 {
  return f64x2.add(total, f64x2.mul(factor, term));
}

export function addRows(out: i32, weights: i32, matrix: i32, stride: i32, rows: i32, columns: i32): void {
  const rowBytes = at(stride);
  const end = at(weights + rows);
  let j = 0;
  for (; j + 12 <= columns; j += 12) {
    const target = at(out + j);
    let a = v128.load(target);
    let b = v128.load(target, 16);
    let c = v128.load(target, 32);
    let d = v128.load(target, 48);
    let e = v128.load(target, 64);
    let f = v128.load(target, 80);
    for (let weight = at(weights), row = at(matrix + j); weight < end; weight += 8, row += rowBytes) {
      const factor = v128.load64_splat(weight);
      a = addTimes(a, factor, v128.load(row));
      b = addTimes(b, factor, v128.load(row, 16));
      c = addTimes(c, factor, v128.load(row, 32));
      d = addTimes(d, factor, v128.load(row, 48));
      e = addTimes(e, factor, v128.load(row, 64));
      f = addTimes(f, factor, v128.load(row, 80));
    }
    v128.store(target, a);
    v128.store(target, b, 16);
    v128.store(target, c, 32);
    v128.store(target, d, 48);
    v128.store(target, e, 64);
    v128.store(target, f, 80);
  }
  for (; j < columns; j += 4) {
    const target = at(out + j);
    let a = v128.load(target);
    let b = v128.load(target, 16);
    for (let weight = at(weights), row = at(matrix + j); weight < end; weight += 8, row += rowBytes) {
      const factor = v128.load64_splat(weight);
      a = addTimes(a, factor, v128.load(row));
      b = addTimes(b, factor, v128.load(row, 16));
    }
    v128.store(target, a);
    v128.store(target, b, 16);
  }
}

function addPair(target: usize, sign: v128, left: v128, right: v128): void {
  v128.store(target, addTimes(v128.load(target), sign, left));
  v128.store(target, addTimes(v128.load(target, 16), sign, right), 16);
}

export function addGram(
  out: i32,
  matrix: i32,
  stride: i32,
  rows: i32,
  columns: i32,
  sign: f64,
  scratch: i32,
): void {
  // Four columns at a time are packed end to end, so that a tile reads two short runs of memory.
  for (let j = 0, packed = at(scratch); j < columns; j += 4) {
    for (let k = 0; k < rows; k++, packed += 32) {
      const source = at(matrix + k * stride + j);
      v128.store(packed, v128.load(source));
      v128.store(packed, v128.load(source, 16), 16);
    }
  }
  const signs = f64x2.splat(sign);
  const zero = f64x2.splat(0);
  for (let i = 0; i < columns; i += 4) {
    const first = at(scratch + i * rows);
    const end = first + at(4 * rows);
    for (let j = i, right = first; j < columns; j += 4) {
      let a0 = zero;
      let a1 = zero;
      let b0 = zero;
      let b1 = zero;
      let c0 = zero;
      let c1 = zero;
      let d0 = zero;
      let d1 = zero;
      for (let left = first; left < end; left += 32, right += 32) {
        const low = v128.load(right);
        const high = v128.load(right, 16);
        let factor = v128.load64_splat(left);
        a0 = addTimes(a0, factor, low);
        a1 = addTimes(a1, factor, high);
        factor = v128.load64_splat(left, 8);
        b0 = addTimes(b0, factor, low);
        b1 = addTimes(b1, factor, high);
        factor = v128.load64_splat(left, 16);
        c0 = addTimes(c0, factor, low);
        c1 = addTimes(c1, factor, high);
        factor = v128.load64_splat(left, 24);
        d0 = addTimes(d0, factor, low);
        d1 = addTimes(d1, factor, high);
      }
      const tile = out + i * stride + j;
      addPair(at(tile), signs, a0, a1);
      addPair(at(tile + stride), signs, b0, b1);
      addPair(at(tile + 2 * stride), signs, c0, c1);
      addPair(at(tile + 3 * stride), signs, d0, d1);
    }
  }
}

export function activate(block: i32, count: i32, theta: f64, time: f64): void {
  const rowBytes = at(count);
  const thetas = f64x2.splat(theta);
  const times = f64x2.splat(time);
  let trending = f64x2.splat(0);
  let value = f64x2.splat(0);
  let widening = f64x2.splat(0);
  for (let unit = at(block), end = unit + rowBytes; unit < end; unit += 16) {
    const input = v128.load(unit);
    const trend = v128.load(unit + 7 * rowBytes);
    const weight = addTimes(v128.load(unit + rowBytes), times, trend);
    const growth = v128.load(unit + 3 * rowBytes);
    const width = addTimes(v128.load(unit + 2 * rowBytes), thetas, growth);
    const root = f64x2.sqrt(addTimes(width, input, input));
    const inverse = f64x2.div(f64x2.splat(1), root);
    const scaled = f64x2.mul(weight, inverse);
    v128.store(unit + 4 * rowBytes, inverse);
    v128.store(unit + 5 * rowBytes, f64x2.mul(scaled, input));
    v128.store(unit + 6 * rowBytes, f64x2.mul(f64x2.mul(scaled, width), f64x2.mul(inverse, inverse)));
    value = addTimes(value, weight, root);
    widening = addTimes(widening, scaled, growth);
    trending = addTimes(trending, trend, root);
  }
  const sums = at(block) + 8 * rowBytes;
  store<f64>(sums, f64x2.extract_lane(value, 0) + f64x2.extract_lane(value, 1));
  store<f64>(sums, f64x2.extract_lane(widening, 0) + f64x2.extract_lane(widening, 1), 8);
  store<f64>(sums, f64x2.extract_lane(trending, 0) + f64x2.extract_lane(trending, 1), 16);
}
