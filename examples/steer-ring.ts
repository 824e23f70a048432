// Steers a ring of 100 coupled double wells to +1 with the feedback −Du, and checks its cost by simulation. It writes ring.svg.
import { writeFileSync } from 'node:fs';
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { solveSurface, type Borrowed } from 'nested-pde';

const d = 100;
const SIGMA = 0.7;
const x0 = Array.from({ length: d }, (_, i) => -Math.cos((2 * Math.PI * i) / d));

function drift(_t: number, x: Borrowed, out: Float64Array): void {
  for (let i = 0; i < d; i++) out[i] = x[(i + d - 1) % d] + x[(i + 1) % d] - x[i] * (1 + x[i] * x[i]);
}

function halfSquare(vector: Borrowed, centre = 0): number {
  let total = 0;
  for (let i = 0; i < d; i++) total += (vector[i] - centre) ** 2;
  return total / 2;
}

// A push a costs |a|²/2. The least of a·Du + |a|²/2 is −|Du|²/2, at a = −Du.
const u = solveSurface(
  {
    x0,
    T: 1,
    mu: { into: drift },
    sigma: SIGMA,
    f: (_t, _x, _u, du) => -halfSquare(du),
    g: (x) => halfSquare(x, 1),
  },
  { relativeTolerance: 0.01 },
);
console.log(`solved cost ${u.value(0, x0).toFixed(1)}, RMS error below ${u.error.toFixed(1)} (${u.status})`);

const [PATHS, STEPS] = [200, 200];
const normal = (): number =>
  Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random());

type Feedback = (t: number, x: Float64Array) => Float64Array;

function simulate(feedback: Feedback): { cost: number; path: Float64Array[] } {
  const dt = 1 / STEPS;
  const [path, mu] = [[Float64Array.from(x0)], new Float64Array(d)];
  let cost = 0;
  for (let n = 0; n < STEPS; n++) {
    const push = feedback(n * dt, path[n]);
    drift(n * dt, path[n], mu);
    cost += halfSquare(push) * dt;
    path.push(path[n].map((x, i) => x + (mu[i] + push[i]) * dt + SIGMA * Math.sqrt(dt) * normal()));
  }
  return { cost: cost + halfSquare(path[STEPS], 1), path };
}

const feedbacks: Record<string, Feedback> = {
  'Left alone': () => new Float64Array(d),
  Steered: (t, x) => Float64Array.from(u.gradient(t, x), (slope) => -slope),
};

const cells = Object.entries(feedbacks).flatMap(([name, feedback]) => {
  const runs = Array.from({ length: PATHS }, () => simulate(feedback));
  const mean = runs.reduce((total, { cost }) => total + cost, 0) / PATHS;
  const error = Math.hypot(...runs.map(({ cost }) => cost - mean)) / PATHS;
  const panel = `${name}: mean cost ${mean.toFixed(1)} ± ${(1.96 * error).toFixed(1)}`;
  console.log(panel);
  return [0, 0.25, 0.5, 0.75, 1].flatMap((time) =>
    x0.map((_, i) => {
      const positions = runs.map(({ path }) => path[time * STEPS][i]);
      return { panel, time, i, first: positions[0], average: positions.reduce((a, b) => a + b) / PATHS };
    }),
  );
});

const place = { fx: 'panel', x: 'i' };
const svg = Plot.plot({
  document: parseHTML('<html></html>').document,
  width: 760,
  height: 300,
  marginTop: 44,
  marginBottom: 40,
  fx: { label: null, axis: 'top' },
  x: { label: 'well on the ring', labelAnchor: 'center', labelArrow: false, ticks: 4 },
  y: { label: 'position', domain: [-1.8, 1.8], ticks: 3 },
  color: { range: ['#b5d0e8', '#0b4f8a'] },
  marks: [
    Plot.frame({ stroke: '#bbb' }),
    Plot.ruleY([1], { stroke: '#d55e00', strokeWidth: 2 }),
    Plot.text(['target'], { x: 1, y: 1, dy: -9, textAnchor: 'start', fill: '#d55e00' }),
    Plot.dot(cells, { ...place, y: 'first', filter: ({ time }) => time === 1, r: 1.5, fill: '#888' }),
    Plot.line(cells, { ...place, y: 'average', z: 'time', stroke: 'time', strokeWidth: 2 }),
  ],
});
svg.setAttribute('style', 'background: white; color: black; font-size: 13px');
svg.setAttribute('xmlns', 'http://www.w3.org/2000/svg');
writeFileSync('ring.svg', svg.outerHTML);
console.log('Wrote ring.svg');
