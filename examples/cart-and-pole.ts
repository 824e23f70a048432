// A cart catches a pole that leans by 34°, under random shoves, with a motor whose force is limited.
// x = (place, angle from upright, and their speeds).
import { controlProblem, simulate, solvePolicy, type Borrowed } from 'nested-pde';

const [GRAVITY, POLE_MASS] = [9.8, 0.3];
const { sin, cos } = Math;

function motion(_t: number, x: Borrowed, out: Float64Array, [force]: Borrowed): void {
  const [side, up] = [sin(x[1]), cos(x[1])];
  out[0] = x[2];
  out[1] = x[3];
  out[2] = (force + POLE_MASS * side * (x[3] ** 2 - GRAVITY * up)) / (1 + POLE_MASS * side * side);
  out[3] = GRAVITY * side - out[2] * up;
}

const problem = controlProblem({
  x0: [0, 0.6, 0, 0],
  T: 1.5,
  controls: { lower: -20, upper: 20 },
  mu: { into: motion },
  sigma: [[0], [0], [0.3], [-0.3]],
  cost: (_t, x, a) => x[0] ** 2 / 2 + 10 * x[1] ** 2 + a[0] ** 2 / 50,
  g: (x) => x[0] ** 2 + 10 * x[1] ** 2 + (x[2] ** 2 + x[3] ** 2) / 2,
});

const policy = solvePolicy(problem, { relativeTolerance: 0.02, maxSeconds: 60 });
console.log(
  `cost ${policy.achieved.value.toFixed(2)}, within ${policy.loss.toPrecision(1)} of the best (${policy.status})`,
);

const { times, states, controls, value } = simulate(problem, { policy, paths: 200, times: 7 });
times.forEach((t, n) => {
  const [place, angle] = states.data.subarray(4 * n);
  console.log(
    `  ${t.toFixed(2)} s: cart at ${place.toFixed(2)}, pole at ${angle.toFixed(2)}, force ${controls!.data[n].toFixed(1)}`,
  );
});
console.log(`mean cost of 200 runs ${value!.toFixed(2)}`);
