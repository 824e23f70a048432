// Plots u(t, x) along x at three times, for Fisher's equation from a step. It writes profile.svg.
import { writeFileSync } from 'node:fs';
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { solveMany } from 'nested-pde';

const points = [0, 0.5, 0.9].flatMap((t) => Array.from({ length: 25 }, (_, k) => ({ t, x: [k / 4 - 3] })));

const solutions = solveMany(
  { x0: [0], T: 1, mu: 0, sigma: 1, f: (t, x, u) => u * (1 - u), g: (x) => (x[0] < 0 ? 1 : 0) },
  points,
  { tolerance: 0.015 },
);

const rows = solutions.map(({ value, interval: [low, high] }, p) => ({
  t: `t = ${points[p].t}`,
  x: points[p].x[0],
  u: value,
  low,
  high,
}));
const svg = Plot.plot({
  y: { label: 'u' },
  document: parseHTML('<html></html>').document,
  marks: [
    Plot.areaY(rows, { x: 'x', y1: 'low', y2: 'high', z: 't', fill: 't', fillOpacity: 0.25 }),
    Plot.line(rows, { x: 'x', y: 'u', stroke: 't' }),
    Plot.text(rows, {
      filter: (row) => row.x === 0.5,
      x: 'x',
      y: 'u',
      text: 't',
      fill: 't',
      dx: 6,
      textAnchor: 'start',
    }),
  ],
});
svg.setAttribute('style', 'background: white');
svg.setAttribute('xmlns', 'http://www.w3.org/2000/svg');
writeFileSync('profile.svg', svg.outerHTML);
console.log('Wrote profile.svg');
