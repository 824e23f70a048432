// Two queues in a row, in heavy traffic and with no end. Waiting costs, and so does speed.
// x is the work in each queue. The first server's speed is the control, and what it finishes joins the second queue.
import { controlProblem, simulate, solvePolicy } from 'nested-pde';

const problem = controlProblem({
  x0: [1, 1],
  T: Infinity,
  controls: { choices: [[0], [1.5], [3]] },
  mu: (_t, _x, [speed]) => [1 - speed, speed - 2],
  sigma: 1,
  boundary: { lower: 0, flux: 0 },
  cost: (_t, x, [speed]) => 3 * x[0] + x[1] + (speed * speed) / 4,
  discount: 0.5,
  g: () => 0,
});

const policy = solvePolicy(problem, { relativeTolerance: 0.02, maxSeconds: 60 });
console.log(
  `cost ${policy.achieved.value.toFixed(1)}, within ${policy.loss.toPrecision(1)} of the best (${policy.status})`,
);
console.log('speed, with the first queue growing to the right and the second upwards:');
for (const second of [3, 2, 1, 0])
  console.log(
    [0, 0.25, 0.5, 1, 2].map((first) => policy.control(0, [first, second])[0].toFixed(1)).join('  '),
  );

for (const [name, own] of [
  ['the policy', policy],
  ['a steady 1.5', () => 1.5],
] as const)
  console.log(
    `${name} costs ${simulate(problem, { policy: own, paths: 100, times: [0] }).value!.toFixed(1)}`,
  );
