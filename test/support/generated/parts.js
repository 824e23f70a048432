// Ordinary parts of problems, by name. Each takes the draws, and the number of coordinates. Values are near 1, and all that is
// rough lies on multiples of 0.2.

/** A stream of choices, from Marsaglia's xorshift. */
export function drawsFrom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  const uniform = () => {
    for (let n = 0; n < 3; n++) {
      state ^= state << 13;
      state ^= state >>> 17;
      state ^= state << 5;
    }
    return (state >>> 0) / 2 ** 32;
  };
  const oneOf = (items) => items[Math.floor(items.length * uniform())];
  return {
    uniform,
    oneOf,
    between: (low, high) => Number((low + (high - low) * uniform()).toFixed(2)),
    place: (low, high) =>
      Number((low + 0.2 * Math.floor(uniform() * ((high - low) / 0.2 + 0.999))).toFixed(1)),
  };
}

const sign = (value) => (Math.abs(value) < 1e-9 ? 0 : Math.sign(value));
const each = (d, entry) =>
  d === 1 ? (t, x) => entry(t, x[0], x[0]) : (t, x) => [entry(t, x[0], x[1]), entry(t, x[1], -x[0])];

export const DRIFTS = {
  none: () => 0,
  constant: ({ between }) => between(-0.5, 0.5),
  reverting({ between }, d) {
    const [speed, mean] = [between(0.3, 3), between(-0.5, 0.5)];
    return each(d, (t, own) => speed * Math.max(-2, Math.min(2, mean - own)));
  },
  swirling({ between }, d) {
    const [size, rate] = [between(0.2, 0.8), between(1, 3)];
    return each(d, (t, own, other) => size * Math.sin(rate * other));
  },
  switching({ between, place }, d) {
    const [size, at] = [between(0.2, 0.6), place(-0.4, 0.4)];
    return each(d, (t, own) => -size * sign(own - at));
  },
};

export const NOISES = {
  constant: ({ between }, d) => between(0.25, d === 1 ? 1.2 : 0.7),
  varying({ between }, d) {
    const level = between(0.3, 0.55);
    return each(d, (t, own, other) => level * (1 + 0.4 * Math.sin(2 * other + own)));
  },
  growing({ between }, d) {
    const level = between(0.25, 0.5);
    return d === 1 ? (t) => level * (1 + t) : [level, 0.6];
  },
  kinked({ between }, d) {
    const level = between(0.25, 0.45);
    return each(d, (t, own) => level * (1 + 0.6 * Math.min(Math.abs(own), 1)));
  },
  layered({ between, place }, d) {
    const [below, above, at] = [between(0.3, 0.7), between(0.3, 0.7), place(-0.4, 0.4)];
    // On the jump itself the grid needs the harmonic mean of the variances.
    const level = (own) => [below, Math.SQRT2 / Math.hypot(1 / below, 1 / above), above][1 + sign(own - at)];
    return d === 1 ? (t, x) => level(x[0]) : (t, x) => [level(x[0]), below];
  },
  correlated({ between }, d) {
    const [first, second, correlation] = [between(0.3, 0.6), between(0.3, 0.6), between(-0.7, 0.7)];
    if (d === 1) return first;
    return [
      [first, 0],
      [second * correlation, second * Math.sqrt(1 - correlation ** 2)],
    ];
  },
};

/** Functions of one number. A jump belongs to its higher side, as the grid needs for a right to stop. */
export const PROFILES = {
  wave({ between }) {
    const [rate, phase] = [between(0.5, 3), between(0, 3)];
    return (z) => 0.7 + 0.5 * Math.sin(rate * z + phase);
  },
  bump({ between }) {
    const [at, width] = [between(-0.5, 0.5), between(0.4, 1)];
    return (z) => Math.exp(-(((z - at) / width) ** 2));
  },
  bowl: () => (z) => Math.sqrt(0.3 + z * z),
  call({ place, oneOf }) {
    const [at, side] = [place(-0.6, 0.6), oneOf([1, -1])];
    return (z) => Math.min(Math.max(side * (z - at), 0), 2);
  },
  tent({ place }) {
    const at = place(-0.4, 0.4);
    return (z) => Math.max(1 - Math.abs(z - at), 0);
  },
  digital({ place, oneOf }) {
    const [at, side] = [place(-0.6, 0.6), oneOf([1, -1])];
    return (z) => (sign(side * (z - at)) >= 0 ? 1 : 0);
  },
  band({ place }) {
    const at = place(-0.4, 0.4);
    return (z) => (sign(Math.abs(z - at) - 0.4) <= 0 ? 1.2 : 0.2 + 0.1 * Math.cos(z));
  },
};

/** How a profile reads two coordinates. */
export const READINGS = {
  first: (profile) => (x) => profile(x[0]),
  sum: (profile) => (x) => profile(x[0] + x[1]),
  larger: (profile) => (x) => profile(Math.max(x[0], x[1])),
  product: (profile) => (x) => profile(x[0]) * (1 + 0.3 * Math.cos(x[1])),
};

const squared = (du) => du[0] ** 2 + (du.length > 1 ? du[1] ** 2 : 0);

/** `size` is from 0.3 to 1. */
export const DRIVERS = {
  none: () => () => 0,
  discount: (size) => (t, x, u) => -0.3 * size * u,
  killing: (size) => (t, x, u) => size * (0.4 * Math.cos(x[0] + t) - Math.min(x[0] ** 2, 2) * u),
  coupon: (size) => (t, x, u) => 0.25 * size * (1 + sign(x[0] - 0.2)) - 0.1 * u,
  allenCahn: (size) => (t, x, u) => 2 * size * (u - u ** 3),
  logistic: (size) => (t, x, u) => 2 * size * u * (1 - u),
  twoRates: (size) => (t, x, u) => -0.05 * u + size * Math.max(0.6 - u, 0),
  costly: (size) => (t, x, u, du) => -0.3 * size * squared(du),
  rewarding: (size) => (t, x, u, du) => 0.2 * size * squared(du) - 0.1 * u,
  ambiguous: (size) => (t, x, u, du) => -0.4 * size * Math.sqrt(squared(du)),
  burgers: (size) => (t, x, u, du) => 0.6 * size * u * du[0],
  uncertain: (size) => (t, x, u, du, d2u) => 0.1 * size * Math.max(d2u[0], 0),
};

/** Each takes the terminal data too. */
export const WALLS = {
  zero: () => ({ value: () => 0 }),
  rebate({ between }) {
    const level = between(0.2, 1.2);
    return { value: (t) => level * (1 - 0.3 * t) };
  },
  matching: (draws, g) => ({ value: (t, x) => g(x) }),
  reflecting: () => ({ flux: () => 0 }),
  heated({ between }) {
    const flux = between(-0.6, 0.6);
    return { flux: () => flux };
  },
};

/** Each moves the first coordinate. `moves` lists those moves and their chances, for a grid of cell h. */
export const JUMPS = {
  twoSized({ place, between }) {
    const [down, up, chance] = [place(-0.8, -0.2), place(0.2, 0.6), between(0.3, 0.9)];
    return {
      move: (random) => (random.uniform() < chance ? down : up),
      moves: () => [
        [down, chance],
        [up, 1 - chance],
      ],
    };
  },
  even({ place }) {
    const from = place(-0.6, 0);
    const moves = (h) => {
      const cells = Math.round(0.6 / h);
      return Array.from({ length: cells + 1 }, (_, k) => [from + k * h, (k % cells === 0 ? 0.5 : 1) / cells]);
    };
    return { move: (random) => from + 0.6 * random.uniform(), moves };
  },
};

export const RATES = {
  steady: ({ between }) => between(0.3, 3),
  rare: () => 0.02,
  rising({ between }) {
    const level = between(0.3, 1.5);
    return (t, x) => level * (1 + Math.tanh(2 * x[0]));
  },
};

export const GAINS = {
  plain: () => ({}),
  compensated: () => ({ compensated: true }),
  paying: () => ({ gain: (t, x, u, there) => 0.8 * there - u + 0.1 }),
  averse: () => ({ gain: (t, x, u, there) => 1 - Math.exp(u - there) }),
};

export const EVENTS = {
  coupons: () => ({ pays: (t, x) => 0.05 * (1 + Math.sin(2 * x[0])) }),
  called({ place }) {
    const at = place(0.2, 0.6);
    return { ends: (t, x) => x[0] >= at, pays: (t, x) => (x[0] >= at ? 0.7 + 0.1 * t : 0) };
  },
  dividends: () => ({ to: (t, x) => x.map((entry, i) => (i === 0 ? entry - 0.2 : entry)) }),
  shrinking: () => ({ to: (t, x) => x.map((entry) => entry / 2) }),
};

export const evenDates = (count, T) => Array.from({ length: count }, (_, k) => (T * (k + 1)) / count);

export const EXERCISES = {
  anyTime: () => undefined,
  fewDates: ({ oneOf }, T) => evenDates(oneOf([2, 4, 6]), T),
  manyDates: ({ oneOf }, T) => evenDates(oneOf([12, 50]), T),
};
