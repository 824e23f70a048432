import { controlProblem } from 'nested-pde';

const GRAVITY = 9.8;
const POLE_MASS = 0.3;

// x is the cart's place, the pole's angle from
// upright, and their speeds. a is the force.
export default function ({
  angle = 0.6,
  price = 0.2,
  noise = 1,
  T = 2,
} = {}) {
  const mobility = (x) => 1 / (1 + POLE_MASS * Math.sin(x[1]) ** 2);
  return controlProblem({
    x0: [0, angle, 0, 0],
    T,
    controls: { lower: -Infinity, upper: Infinity },
    mu(t, x, a) {
      const [side, up] = [Math.sin(x[1]), Math.cos(x[1])];
      const swing = side * (x[3] ** 2 - GRAVITY * up);
      const gain = mobility(x) * (a[0] + POLE_MASS * swing);
      return [x[2], x[3], gain, GRAVITY * side - gain * up];
    },
    // Random shoves act on the cart, as the force does.
    sigma(t, x) {
      const shove = noise * mobility(x);
      return [[0], [0], [shove], [-shove * Math.cos(x[1])]];
    },
    cost: (t, x, a) =>
      x[0] ** 2 / 2 +
      4 * (1 - Math.cos(x[1])) +
      (x[2] ** 2 + x[3] ** 2) / 20 +
      (price * a[0] ** 2) / 2,
    g: (x) =>
      x[0] ** 2 +
      10 * (1 - Math.cos(x[1])) +
      (x[2] ** 2 + x[3] ** 2) / 2,
  });
}
