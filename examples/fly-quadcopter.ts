// Flies a quadcopter in gusts to a point 4.3 m away, at the least cost, and checks that cost by simulation.
// x = (place, yaw, pitch, roll, and the rates of those). The controls are the thrust beyond its weight, and three torques.
import { solve, solveSurface, type Borrowed, type Problem } from 'nested-pde';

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

function drift(_t: number, x: Borrowed, out: Float64Array): void {
  const up = upwards(x);
  for (let i = 0; i < 6; i++) out[i] = x[6 + i];
  for (let i = 0; i < 3; i++) out[6 + i] = GRAVITY * (up[i] - (i === 2 ? 1 : 0));
  out.fill(0, 9);
}

/** Gusts act through the same 12 × 4 matrix G as the controls do. This writes σ = NOISE·G. */
function gusts(_t: number, x: Borrowed, out: Float64Array): void {
  const up = upwards(x);
  out.fill(0);
  for (let i = 0; i < 3; i++) [out[4 * (6 + i)], out[4 * (9 + i) + 1 + i]] = [NOISE * up[i], NOISE];
}

/** A control a costs PRICE·|a|²/2, so the best one is −GᵀDu/PRICE. */
function bestControl(x: Borrowed, du: ArrayLike<number>): number[] {
  const up = upwards(x);
  const thrust = up[0] * du[6] + up[1] * du[7] + up[2] * du[8];
  return [-thrust / PRICE, -du[9] / PRICE, -du[10] / PRICE, -du[11] / PRICE];
}

const tilting = (x: Borrowed): number => 0.3 * squares(x, 3, 6);
const effort = (control: number[]): number => (PRICE * squares(control, 0, 4)) / 2;
const g = (x: Borrowed): number => 3 * squares(x, 0, 3, 1) + squares(x, 3, 12) / 2;

const problem: Problem = {
  x0,
  T,
  mu: { into: drift },
  sigma: { columns: 4, into: gusts },
  f: (_t, x, _u, du) => tilting(x) - effort(bestControl(x, du)),
  g,
};
const began = performance.now();
const { value, interval, status } = solve(problem, { relativeTolerance: 0.01 });
console.log(`quadcopter: least cost ${value.toFixed(3)} ± ${(interval[1] - value).toFixed(3)} (${status})`);

// A surface bounds its error where an unsteered quadcopter would tumble too, which takes far longer. The flights check this one.
const u = solveSurface(problem, { maxSeconds: (2 * (performance.now() - began)) / 1000 });

const [FLIGHTS, STEPS] = [200, 400];
const normal = (): number =>
  Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random());

function fly(report: (t: number, x: Float64Array) => void = () => {}): number {
  const [dt, x, mu, sigma] = [T / STEPS, Float64Array.from(x0), new Float64Array(12), new Float64Array(48)];
  let cost = 0;
  for (let n = 0; n < STEPS; n++) {
    if (n % 50 === 0) report(n * dt, x);
    const control = bestControl(x, u.gradient(n * dt, x));
    cost += (tilting(x) + effort(control)) * dt;
    drift(n * dt, x, mu);
    gusts(n * dt, x, sigma);
    const kicks = control.map((push) => (push * dt) / NOISE + Math.sqrt(dt) * normal());
    for (let i = 0; i < 12; i++)
      x[i] += mu[i] * dt + kicks.reduce((total, kick, j) => total + sigma[4 * i + j] * kick, 0);
  }
  report(T, x);
  return cost + g(x);
}

fly((t, x) => {
  const distance = Math.sqrt(squares(x, 0, 3, 1));
  const track = '✈'.padStart(Math.max(1, 45 - Math.round(10 * distance)), '.').padEnd(45);
  console.log(`  ${t.toFixed(2)} s ${track}| ${distance.toFixed(2)} m to go`);
});
const costs = Array.from({ length: FLIGHTS }, () => fly());
const mean = costs.reduce((total, cost) => total + cost) / FLIGHTS;
const error = Math.hypot(...costs.map((cost) => cost - mean)) / FLIGHTS;
console.log(`mean cost of ${FLIGHTS} flights ${mean.toFixed(2)} ± ${(1.96 * error).toFixed(2)}`);
