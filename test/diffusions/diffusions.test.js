import { expect, test } from 'vitest';
import { Cloud } from '../../src/core/sampling/cloud.js';
import { Meter } from '../../src/core/calling/meter.js';
import { checkProblem } from '../../src/core/input/problem.js';
import { Random } from '../../src/core/sampling/random.js';
import { Move } from '../../src/diffusions/stepping/diffusion.js';
import { diffusionOf } from '../../src/diffusions/select.js';
import { gaussianTransition, geometricBrownian, ornsteinUhlenbeck, solve } from '../../src/index.js';
import { expectEntries, expectNear, expectProductOfPowers } from '../support/expect.js';

const x0 = [0.4, 0.7];
const a = [1, -0.6];
const dot = (p, q) => p[0] * q[0] + p[1] * q[1];
const transposeTimes = (matrix, v) => matrix[0].map((_, k) => matrix[0][k] * v[0] + matrix[1][k] * v[1]);

/** One level with a switch that never comes: E[g(X_T)] and its derivatives, by V and W alone. */
const expectation = (dynamics, g, options) =>
  solve(
    { x0, T: 1, ...dynamics, f: () => 0, g },
    {
      method: 'nested',
      particles: [1e5],
      switching: { rate: 1e-9 },
      gradient: true,
      hessian: true,
      seed: 1,
      ...options,
    },
  );

const dense = [
  [0.8, 0.5],
  [-0.3, 0.4],
];
const shear = [
  [1, 1],
  [0, 1],
];
const kinetic = (dt) => [
  [dt ** 1.5 / Math.sqrt(12), dt ** 1.5 / 2],
  [0, Math.sqrt(dt)],
];
const ouSpread = (k, sigma) => sigma * Math.sqrt((1 - Math.exp(-2 * k)) / (2 * k));
const unit = [
  [1, 0],
  [0, 1],
];

test.each([
  [
    'a scalar σ',
    { mu: 0.2, sigma: 0.7 },
    unit,
    [0.2, 0.2],
    [
      [0.7, 0],
      [0, 0.7],
    ],
  ],
  [
    'a diagonal σ',
    { mu: [0.2, -0.5], sigma: [0.5, 0.9] },
    unit,
    [0.2, -0.5],
    [
      [0.5, 0],
      [0, 0.9],
    ],
  ],
  ['a dense σ that is not symmetric', { mu: 0, sigma: dense }, unit, [0, 0], dense],
  [
    'a 2 × 3 σ',
    {
      mu: 0,
      sigma: [
        [0.5, 0.2, 0.4],
        [0, 0.6, -0.3],
      ],
    },
    unit,
    [0, 0],
    [
      [0.5, 0.2, 0.4],
      [0, 0.6, -0.3],
    ],
  ],
  ['Euler steps with a dense σ', { mu: (t) => [t, 0], sigma: () => dense }, unit, [0.5, 0], dense],
  [
    'Ornstein–Uhlenbeck',
    ornsteinUhlenbeck({ speed: [1.2, 0], mean: 2, sigma: [0.8, 0.5] }),
    [
      [Math.exp(-1.2), 0],
      [0, 1],
    ],
    [2 * (1 - Math.exp(-1.2)), 0],
    [
      [ouSpread(1.2, 0.8), 0],
      [0, 0.5],
    ],
  ],
  [
    "a user's transition with a dense A",
    gaussianTransition({
      mu: (t, x) => [x[1], 0],
      sigma: [0, 1],
      transition: (t, dt) => ({
        A: [
          [1, dt],
          [0, 1],
        ],
        B: 0,
        C: kinetic(dt),
      }),
    }),
    shear,
    [0, 0],
    kinetic(1),
  ],
])('%s gives the value, gradient and Hessian of a Gaussian mean', (_, dynamics, A, B, C) => {
  const { value, standardError, gradient, hessian } = expectation(dynamics, (x) => Math.cos(dot(a, x)), {
    eulerSteps: 4,
  });
  const b = transposeTimes(A, a);
  const phase = dot(b, x0) + dot(a, B);
  const damping = Math.exp(-0.5 * Math.hypot(...transposeTimes(C, a)) ** 2);
  expectNear(value, standardError, damping * Math.cos(phase), 0.003);
  expectEntries(
    gradient,
    b.map((bi) => -damping * Math.sin(phase) * bi),
    0.01,
  );
  expectEntries(
    hessian,
    b.map((bi) => b.map((bj) => -damping * Math.cos(phase) * bi * bj)),
    0.03,
  );
});

test('geometric Brownian motion gives those of a product of powers', () => {
  const solution = expectation(
    geometricBrownian({ drift: [0.1, -0.2], volatility: [0.3, 0.4] }),
    (x) => x[0] ** 2 * x[1],
    { particles: [4e5] },
  );
  const growth = Math.exp(0.2 + 0.09 - 0.2);
  expectProductOfPowers(solution, growth);
});

test('Euler steps follow a σ that depends on the state', () => {
  const { value, standardError } = expectation(
    { mu: (t, x) => [0.3 * x[0], 0], sigma: (t, x) => [0.5 * x[0], 1] },
    (x) => x[0] ** 2,
    { eulerSteps: 4, gradient: false, hessian: false },
  );
  expectNear(value, standardError, 0.16 * (1.075 ** 2 + 0.0625) ** 4, 1e-3);
});

const diffusionFor = (dynamics) =>
  diffusionOf(checkProblem({ x0, T: 1, ...dynamics, f: () => 0, g: () => 0 }), new Meter());

test('a move on merged draws follows the path of one with twice the steps', () => {
  const [fine, coarse] = [
    [8, 1],
    [4, 2],
  ].map(([steps, merged]) => {
    const move = Object.assign(new Move(new Cloud(1, 2), 1), { t: 0, dt: 1, steps, merged });
    diffusionFor({ mu: 0.3, sigma: () => dense }).advance(move, new Random().seed(5));
    return move.to.data;
  });
  fine.forEach((entry, i) => expect(coarse[i]).toBeCloseTo(entry, 12));
});

test('an exact sampler is dropped when half of its pair is replaced', () => {
  const pair = ornsteinUhlenbeck({ speed: 1, mean: 0, sigma: 1 });
  expect(diffusionFor({ ...pair }).exact).toBe(true);
  expect(diffusionFor({ ...pair, sigma: 2 }).exact).toBe(false);
});
