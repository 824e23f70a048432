// npm run figures:error [-- --seconds 3 --seeds 4]. RMSE against time on one thread, for StOpt and both methods.
import * as Plot from '@observablehq/plot';
import { solve } from 'nested-pde';
import { stOptTree } from '../sections/multilevel.js';
import { nestedOptions, ROWS } from '../rows.js';
import { runStOpt } from '../stopt/peer.js';
import { flags, median, rootMeanSquare, seedsUpTo, timed } from '../tools.js';
import { draw } from './draw.js';

const { seconds, seeds } = flags({ seconds: 3, seeds: 4 });
const budgets = [seconds / 9, seconds / 3, seconds];

const forSeconds = (multilevel) => (row, budget, seed) =>
  timed(() =>
    solve(row.forMultilevel ?? row.problem, { tolerance: 1e-15, maxSeconds: budget, seed, multilevel }),
  );

const SOLVERS = {
  StOpt: (row, budget, seed, { rate, particles: [count, ...inner] }) =>
    runStOpt(row, { rate, particles: [Math.ceil((count * budget) / seconds), ...inner], seed }),
  nested: (row, budget, seed, { rate, particles: [count, ...inner] }) =>
    timed(() =>
      solve(row.problem, {
        ...nestedOptions({ rate, particles: [50 * count, ...inner] }, seed),
        maxSeconds: budget,
      }),
    ),
  multilevel: forSeconds({}),
  'multilevel, no control variate': forSeconds({ controlVariate: 'none' }),
};

const rows = Object.entries(ROWS).flatMap(([label, row], panel) => {
  const tree = stOptTree(row, seconds);
  return Object.entries(SOLVERS).flatMap(([solver, run]) =>
    budgets.map((budget) => {
      const runs = seedsUpTo(seeds).map((seed) => run(row, budget, seed, tree));
      const error = rootMeanSquare(runs.map(({ value }) => value - row.problem.reference));
      return {
        label,
        solver,
        error,
        seconds: median(runs.map((result) => result.seconds)),
        fx: panel % 3,
        fy: Math.floor(panel / 3),
      };
    }),
  );
});

const panels = { fx: 'fx', fy: 'fy' };
draw('error-against-time', {
  title: `RMSE over ${seeds} seeds against time, on one thread`,
  legend: Object.keys(SOLVERS),
  width: 760,
  height: 660,
  marginTop: 92,
  x: {
    type: 'log',
    label: 'seconds',
    labelAnchor: 'center',
    labelArrow: false,
    ticks: budgets,
    tickFormat: '.2~r',
    inset: 16,
  },
  y: { type: 'log', label: null, grid: true, ticks: 8, tickFormat: '.0e', insetTop: 24, insetBottom: 8 },
  fx: { axis: null },
  fy: { axis: null },
  marks: [
    Plot.line(rows, { ...panels, x: 'seconds', y: 'error', stroke: 'solver', marker: 'dot' }),
    Plot.text(
      rows,
      Plot.selectFirst({ ...panels, text: 'label', frameAnchor: 'top', dy: 6, fontWeight: 'bold' }),
    ),
  ],
});
