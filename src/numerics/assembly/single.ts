// AssemblyScript, in single precision. `../scalar-single.ts` is its twin, and states what each kernel does.
// Positions count floats from the start of memory.

function at(position: i32): usize {
  return (<usize>position) << 2;
}

function addTimes(total: v128, factor: v128, term: v128): v128 {
  return f32x4.add(total, f32x4.mul(factor, term));
}

function finish(target: usize, total: v128, adds: bool): void {
  v128.store(target, adds ? f32x4.add(v128.load(target), total) : total);
}

export function product(
  out: i32,
  left: i32,
  right: i32,
  rows: i32,
  columns: i32,
  depth: i32,
  rowStride: i32,
  depthStride: i32,
  adds: bool,
): void {
  const line = at(columns);
  const down = at(rowStride);
  const along = at(depthStride);
  const zero = f32x4.splat(0);
  let i = 0;
  for (; i + 4 <= rows; i += 4) {
    for (let j = 0; j < columns; j += 8) {
      let a0 = zero;
      let a1 = zero;
      let b0 = zero;
      let b1 = zero;
      let c0 = zero;
      let c1 = zero;
      let d0 = zero;
      let d1 = zero;
      let upper = at(left + i * rowStride);
      let lower = upper + 2 * down;
      for (let source = at(right + j), end = source + depth * line; source < end; source += line) {
        const low = v128.load(source);
        const high = v128.load(source, 16);
        let factor = v128.load32_splat(upper);
        a0 = addTimes(a0, factor, low);
        a1 = addTimes(a1, factor, high);
        factor = v128.load32_splat(upper + down);
        b0 = addTimes(b0, factor, low);
        b1 = addTimes(b1, factor, high);
        factor = v128.load32_splat(lower);
        c0 = addTimes(c0, factor, low);
        c1 = addTimes(c1, factor, high);
        factor = v128.load32_splat(lower + down);
        d0 = addTimes(d0, factor, low);
        d1 = addTimes(d1, factor, high);
        upper += along;
        lower += along;
      }
      const tile = at(out + i * columns + j);
      finish(tile, a0, adds);
      finish(tile + 16, a1, adds);
      finish(tile + line, b0, adds);
      finish(tile + line + 16, b1, adds);
      finish(tile + 2 * line, c0, adds);
      finish(tile + 2 * line + 16, c1, adds);
      finish(tile + 3 * line, d0, adds);
      finish(tile + 3 * line + 16, d1, adds);
    }
  }
  // A row by itself takes more columns at once, so that no sum waits for its own last term.
  for (; i < rows; i++) {
    let j = 0;
    for (; j + 24 <= columns; j += 24) {
      let a = zero;
      let b = zero;
      let c = zero;
      let d = zero;
      let e = zero;
      let f = zero;
      let entry = at(left + i * rowStride);
      for (let source = at(right + j), end = source + depth * line; source < end; source += line) {
        const factor = v128.load32_splat(entry);
        a = addTimes(a, factor, v128.load(source));
        b = addTimes(b, factor, v128.load(source, 16));
        c = addTimes(c, factor, v128.load(source, 32));
        d = addTimes(d, factor, v128.load(source, 48));
        e = addTimes(e, factor, v128.load(source, 64));
        f = addTimes(f, factor, v128.load(source, 80));
        entry += along;
      }
      const target = at(out + i * columns + j);
      finish(target, a, adds);
      finish(target + 16, b, adds);
      finish(target + 32, c, adds);
      finish(target + 48, d, adds);
      finish(target + 64, e, adds);
      finish(target + 80, f, adds);
    }
    for (; j < columns; j += 8) {
      let a = zero;
      let b = zero;
      let entry = at(left + i * rowStride);
      for (let source = at(right + j), end = source + depth * line; source < end; source += line) {
        const factor = v128.load32_splat(entry);
        a = addTimes(a, factor, v128.load(source));
        b = addTimes(b, factor, v128.load(source, 16));
        entry += along;
      }
      const target = at(out + i * columns + j);
      finish(target, a, adds);
      finish(target + 16, b, adds);
    }
  }
}

export function activateLayer(values: i32, slopes: i32, curvatures: i32, rows: i32, columns: i32): void {
  const one = f32x4.splat(1);
  const half = f32x4.splat(0.5);
  const threeHalves = f32x4.splat(1.5);
  const toSlope = at(slopes) - at(values);
  const toCurvature = at(curvatures) - at(values);
  const end = at(values + rows * columns);
  for (let unit = at(values); unit < end; unit += 16) {
    const input = v128.load(unit);
    const inverse = f32x4.div(one, f32x4.sqrt(addTimes(one, input, input)));
    const sine = f32x4.mul(input, inverse);
    const cube = f32x4.mul(f32x4.mul(inverse, inverse), inverse);
    const gate = addTimes(half, half, sine);
    v128.store(unit, f32x4.mul(input, gate));
    v128.store(unit + toSlope, addTimes(gate, f32x4.mul(half, input), cube));
    v128.store(
      unit + toCurvature,
      f32x4.mul(cube, f32x4.sub(one, f32x4.mul(f32x4.mul(threeHalves, sine), sine))),
    );
  }
  for (let unit = at(values); unit < end; unit += at(columns)) {
    store<f32>(unit, 1);
    store<f32>(unit + toSlope, 0);
    store<f32>(unit + toCurvature, 0);
  }
}

export function multiplyRows(out: i32, left: i32, right: i32, rows: i32, columns: i32, stride: i32): void {
  const toOut = at(out) - at(left);
  for (let i = 0, first = at(left); i < rows; i++) {
    for (let second = at(right + i * stride), end = second + at(columns); second < end; second += 16) {
      v128.store(first + toOut, f32x4.mul(v128.load(first), v128.load(second)));
      first += 16;
    }
  }
}

export function addTriples(out: i32, first: i32, second: i32, third: i32, count: i32): void {
  for (let k: usize = 0; k < at(count); k += 16) {
    const pair = f32x4.mul(v128.load(at(first) + k), v128.load(at(second) + k));
    v128.store(at(out) + k, addTimes(v128.load(at(out) + k), pair, v128.load(at(third) + k)));
  }
}

export function addDots(out: i32, left: i32, right: i32, rows: i32, columns: i32, stride: i32): void {
  for (let i = 0, first = at(left); i < rows; i++) {
    let total = f32x4.splat(0);
    for (let second = at(right + i * stride), end = second + at(columns); second < end; second += 16) {
      total = addTimes(total, v128.load(first), v128.load(second));
      first += 16;
    }
    const low = f32x4.extract_lane(total, 0) + f32x4.extract_lane(total, 1);
    const high = f32x4.extract_lane(total, 2) + f32x4.extract_lane(total, 3);
    store<f32>(at(out + i), load<f32>(at(out + i)) + (low + high));
  }
}
