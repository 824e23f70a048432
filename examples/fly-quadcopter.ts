// Flies a quadcopter in gusts to a point 4.3 m away, at the least cost, and checks that cost by simulation.
// x = (place, yaw, pitch, roll, and the rates of those). The controls are the thrust beyond its weight, and three torques.
import { controlProblem, simulate, solvePolicy, type Borrowed } from 'nested-pde';

const [GRAVITY, NOISE, PRICE, T] = [9.8, 0.4, 0.3, 2];
const x0 = [-1.5, -1.5, -1.5, 0, 0, 0, 0, 0, 0, 0, 0, 0];
const { sin, cos } = Math;

function squares(x: ArrayLike<number>, from: number, to: number, centre = 0): number {
  let total = 0;
  for (let i = from; i < to; i++) total += (x[i] - centre) ** 2;
  return total;
}

/** The direction of its thrust. */
function upwards(x: Borrowed): number[] {
  const [tilt, roll] = [sin(x[4]) * cos(x[5]), sin(x[5])];
  return [sin(x[3]) * roll + cos(x[3]) * tilt, sin(x[3]) * tilt - cos(x[3]) * roll, cos(x[4]) * cos(x[5])];
}

function drift(_t: number, x: Borrowed, out: Float64Array, a: Borrowed): void {
  const up = upwards(x);
  for (let i = 0; i < 6; i++) out[i] = x[6 + i];
  for (let i = 0; i < 3; i++) {
    out[6 + i] = (GRAVITY + a[0]) * up[i] - (i === 2 ? GRAVITY : 0);
    out[9 + i] = a[1 + i];
  }
}

/** Gusts act as the four controls do. This writes σ, which is 12 × 4. */
function gusts(_t: number, x: Borrowed, out: Float64Array): void {
  const up = upwards(x);
  out.fill(0);
  for (let i = 0; i < 3; i++) [out[4 * (6 + i)], out[4 * (9 + i) + 1 + i]] = [NOISE * up[i], NOISE];
}

const problem = controlProblem({
  x0,
  T,
  controls: { lower: Array(4).fill(-Infinity) },
  mu: { into: drift },
  sigma: { columns: 4, into: gusts },
  cost: (_t, x, a) => 0.3 * squares(x, 3, 6) + (PRICE * squares(a, 0, 4)) / 2,
  g: (x) => 3 * squares(x, 0, 3, 1) + squares(x, 3, 12) / 2,
});

const policy = solvePolicy(problem, { relativeTolerance: 0.01 });
console.log(
  `quadcopter: least cost ${policy.achieved.value.toFixed(3)}, within ${policy.loss.toFixed(3)} (${policy.status})`,
);

const { times, states, value, interval } = simulate(problem, { policy, paths: 200, times: 9 });
times.forEach((t, n) => {
  const distance = Math.sqrt(squares(states.data, 12 * n, 12 * n + 3, 1));
  const track = '✈'.padStart(Math.max(1, 45 - Math.round(10 * distance)), '.').padEnd(45);
  console.log(`  ${t.toFixed(2)} s ${track}| ${distance.toFixed(2)} m to go`);
});
console.log(`mean cost of 200 flights ${value!.toFixed(2)} ± ${(interval![1] - value!).toFixed(2)}`);
