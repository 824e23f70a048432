// How the time to 0.1% grows with the dimension.
import * as Plot from '@observablehq/plot';
import { solve } from 'nested-pde';
import * as problems from 'nested-pde/problems';
import { draw } from '../figures/draw.js';
import { inFreshProcess, median, peakMB, seedsUpTo, table, timed } from '../tools.js';

const NAMES = ['regulator', 'ring'];
const DIMENSIONS = [10, 30, 100, 300];

export function solveAt(name, d, seed) {
  const options = { relativeTolerance: 1e-3, maxSeconds: 600, seed };
  const { seconds, status } = timed(() => solve(problems[name](d), options));
  return { seconds, status, megabytes: peakMB() };
}

export function growth({ repeats }) {
  const row = table(`Time to 0.1%, medians of ${repeats}. The power is that of d since the row before`, [
    'problem',
    'd',
    'converged',
    'seconds',
    'power',
    'peak MB',
  ]);
  const points = [];
  for (const name of NAMES)
    for (const [k, d] of DIMENSIONS.entries()) {
      const runs = seedsUpTo(repeats).map((seed) =>
        inFreshProcess(import.meta.url, 'solveAt', name, d, seed),
      );
      const seconds = median(runs.map((run) => run.seconds));
      const before = points.at(-1);
      row(
        name,
        d,
        runs.filter(({ status }) => status === 'converged').length,
        seconds,
        k > 0 ? Math.log(seconds / before.seconds) / Math.log(d / before.d) : '',
        Math.max(...runs.map(({ megabytes }) => megabytes)),
      );
      points.push({ name, d, seconds });
    }
  const last = points.at(-1);
  const cubic = DIMENSIONS.slice(-2).map((d) => ({
    name: 'd³',
    d,
    seconds: last.seconds * (d / last.d) ** 3,
  }));
  draw('time-against-dimension', {
    title: 'Seconds to 0.1% against the dimension, on one thread',
    legend: [...NAMES, 'd³'],
    width: 560,
    height: 400,
    x: { type: 'log', label: 'd', labelArrow: false, ticks: DIMENSIONS, tickFormat: 'd', inset: 16 },
    y: { type: 'log', label: null, grid: true, ticks: 4, tickFormat: '~r', inset: 12 },
    marks: [
      Plot.line(cubic, { x: 'd', y: 'seconds', stroke: 'name', strokeDasharray: '4' }),
      Plot.line(points, { x: 'd', y: 'seconds', stroke: 'name', marker: 'dot' }),
    ],
  });
}
