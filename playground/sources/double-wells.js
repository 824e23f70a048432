// The least cost of pushing noisy particles from -1
// to +1 in a double well. A push a costs a²/2.
export default function ({
  dimension = 2,
  depth = 0.5,
  penalty = 1,
  T = 1,
} = {}) {
  return {
    x0: Array(dimension).fill(-1),
    T,
    mu: (t, x) => x.map((y) => -4 * depth * y * (y * y - 1)),
    sigma: 1,
    f: (t, x, u, du) => -0.5 * du.reduce((s, p) => s + p * p, 0),
    g: (x) => penalty * x.reduce((s, y) => s + (y - 1) ** 2, 0),
  };
}
