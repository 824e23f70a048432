// Steers a noisy particle from the well at −1 to the one at +1, with the feedback −Du. It writes steering.svg.
import { writeFileSync } from 'node:fs';
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { solveSurface } from 'nested-pde';

const drift = (x: number): number => 2 * x * (1 - x * x);
const penalty = (x: number): number => (x - 1) ** 2;

// The least of a·Du + a²/2 over the push a is −(Du)²/2, at a = −Du.
const surface = solveSurface(
  {
    x0: [-1],
    T: 1,
    mu: (_t, x) => drift(x[0]),
    sigma: 1,
    f: (_t, _x, _u, du) => -0.5 * du[0] ** 2,
    g: (x) => penalty(x[0]),
  },
  { region: { lower: -2, upper: 2 }, tolerance: 0.01 },
);

const [PATHS, STEPS] = [4000, 200];
const normal = (): number =>
  Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random());

function simulate(push: (t: number, x: number) => number): { cost: number; path: number[] } {
  const dt = 1 / STEPS;
  const path = [-1];
  let cost = 0;
  for (let n = 0; n < STEPS; n++) {
    const a = push(n * dt, path[n]);
    cost += 0.5 * a * a * dt;
    path.push(path[n] + (drift(path[n]) + a) * dt + Math.sqrt(dt) * normal());
  }
  return { cost: cost + penalty(path[STEPS]), path };
}

function report(name: string, push: (t: number, x: number) => number): number[][] {
  const runs = Array.from({ length: PATHS }, () => simulate(push));
  const mean = runs.reduce((total, { cost }) => total + cost, 0) / PATHS;
  const error = Math.hypot(...runs.map(({ cost }) => cost - mean)) / PATHS;
  console.log(`${name} cost ${mean.toFixed(3)} ± ${(1.96 * error).toFixed(3)}`);
  return runs.map(({ path }) => path);
}

console.log(`solved value ${surface.value(0, [-1]).toFixed(3)}, RMS error below ${surface.error.toFixed(3)}`);
const steered = report('steered', (t, x) => -surface.gradient(t, [x])[0]);
report('unsteered', () => 0);

const u = (t: number, x: number): number => surface.value(Math.min(Math.max(t, 0), 1), [x]);
const svg = Plot.plot({
  document: parseHTML('<html></html>').document,
  height: 340,
  marginBottom: 40,
  clip: true,
  x: { label: 'time', domain: [0, 1] },
  y: { label: 'position', domain: [-2, 2], ticks: 5 },
  color: { type: 'sqrt', range: ['#fffdf2', '#e8913c'] },
  marks: [
    Plot.contour({ fill: u, x1: 0, x2: 1, y1: -2, y2: 2, pixelSize: 8, interval: 0.5, stroke: 'white' }),
    ...steered.slice(0, 8).map((path) =>
      Plot.lineY(path, {
        x: (_, n) => n / STEPS,
        filter: (_, n) => n % 2 === 0,
        stroke: '#0b4f8a',
        strokeWidth: 1.2,
      }),
    ),
    Plot.text([-1.8, -0.2, 0.6, 1.6], {
      x: 0.015,
      y: (x) => x,
      text: (x) => `u = ${u(0, x).toFixed(2)}`,
      textAnchor: 'start',
    }),
  ],
});
svg.setAttribute('style', 'background: white; color: black; font-size: 13px');
svg.setAttribute('xmlns', 'http://www.w3.org/2000/svg');
writeFileSync('steering.svg', svg.outerHTML);
console.log('Wrote steering.svg');
