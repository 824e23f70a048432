// A cart catches a pole that leans by 34°, under random shoves, with a motor whose force is limited.
// x = (place, angle from upright, and their speeds).
import { writeFileSync } from 'node:fs';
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
const stateAt = (path: number, n: number): Float64Array =>
  states.data.subarray(4 * (path * times.length + n));
times.forEach((t, n) => {
  const [place, angle] = Array.from(stateAt(0, n), (entry) => entry.toFixed(2));
  console.log(
    `  ${t.toFixed(2)} s: cart at ${place}, pole at ${angle}, force ${controls!.data[n].toFixed(1)}`,
  );
});
console.log(`mean cost of 200 runs ${value!.toFixed(2)}`);

// One panel for each time, with the poles of twelve runs. Each is drawn above its own cart.
const panels = times.map((t, n) => {
  const poles = Array.from({ length: 12 }, (_, path) => {
    const turn = `rotate(${((stateAt(path, n)[1] * 180) / Math.PI).toFixed(1)})`;
    return `<path d="M0 0V-85" transform="${turn}" stroke="#d55e00" stroke-width="4" opacity="${path === 0 ? 1 : 0.15}"/>`;
  });
  const push = (2 * controls!.data[n]).toFixed(0);
  const tip = Math.sign(Number(push)) * 5;
  return `<g transform="translate(${50 + 108 * n} 100)">${poles.join('')}<rect x="-22" width="44" height="18" rx="3" fill="#0072b2"/>
<path d="M0 30h${push}m${-tip} -5l${tip} 5l${-tip} 5" fill="none" stroke="black" stroke-width="2"/>
<text y="58">${t.toFixed(2)} s</text><text y="76" fill="#666">at ${stateAt(0, n)[0].toFixed(1)} m</text></g>`;
});
const style = 'background: white; font: 14px sans-serif; text-anchor: middle';
writeFileSync(
  'cart.svg',
  `<svg xmlns="http://www.w3.org/2000/svg" width="760" height="190" viewBox="0 0 760 190" style="${style}">${panels.join('')}</svg>`,
);
console.log('Wrote cart.svg');
