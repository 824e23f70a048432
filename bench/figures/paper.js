// npm run figures:paper [-- --seconds 300]. Runs the paper's experiments, and rewrites the end of docs/paper.md.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import * as Plot from '@observablehq/plot';
import { solve, solveAsync } from 'nested-pde';
import * as problems from 'nested-pde/problems';
import { flags, hardware, timed } from '../tools.js';
import { draw } from './draw.js';

const MOST_DOUBLINGS = 8;
const toy = (d, a) => ({
  title: `toy(${d}, ${a})`,
  make: 'toy',
  args: [d, a],
  rates: [0.1, 0.2],
  counts: [1000, 40, 40, 20, 20],
});
const cir = (d, rates, counts) => ({ title: `cir(${d})`, make: 'cir', args: [d], rates, counts });
const portfolio = (n, wealthVolatility, inner) => ({
  title: `portfolio(${n}), wealth volatility ${wealthVolatility}`,
  make: 'portfolio',
  args: [n, 0.05, { form: 'ou', wealthVolatility }],
  rates: [0.1, 0.15],
  counts: [1000, inner],
});
const EXPERIMENTS = [
  ...[5, 10].map((d) => cir(d, [0.1, 0.15], [1000, 50, 25, 12])),
  cir(15, [0.05, 0.075], [1000, 40, 20, 10, 5]),
  ...[0.1, 0.2, 0.4].map((a) => toy(5, a)),
  toy(7, 0.1),
  portfolio(1, 0.1, 40),
  ...[1, 3, 8, 10].map((n) => portfolio(n, 0.2, 100)),
];

/** Always extends the line whose next point is cheapest, until that no longer fits in the time left. */
async function runLines(lines, budget) {
  const deadline = performance.now() + 1000 * budget;
  for (let seed = 1; ; seed++) {
    const line = lines
      .filter(({ points }) => points.length <= MOST_DOUBLINGS)
      .sort((a, b) => a.nextSeconds - b.nextSeconds)[0];
    const maxSeconds = (deadline - performance.now()) / 1000;
    if (!line || line.nextSeconds > maxSeconds) return;
    const { experiment, rate, switches, points } = line;
    const { make, args, counts } = experiment;
    const particles = counts.slice(0, switches).map((count) => count * 2 ** points.length);
    const options = { method: 'nested', particles, switching: { rate }, seed, maxSeconds };
    // Threads are not worth starting for a short run.
    const source = { module: import.meta.resolve('nested-pde/problems'), export: make, args };
    const result = await timed(() =>
      line.nextSeconds < 0.5 ? solve(problems[make](...args), options) : solveAsync(source, options),
    );
    if (result.status !== 'fixed') return;
    points.push({
      doublings: points.length,
      value: result.value,
      low: result.interval[0],
      high: result.interval[1],
    });
    line.nextSeconds = result.seconds * 2 ** switches;
  }
}

const labelOf = (switches) => `${switches} switch${switches > 1 ? 'es' : ''}`;

function drawExperiment({ title, make, args, counts }, lines) {
  const name = title
    .replace(/, wealth volatility/, '')
    .replace(/[^\w.]+/g, '-')
    .replace(/-$/, '');
  const truth = problems[make](...args).reference;
  // Lines are set a little apart, so that their bars do not hide each other.
  const rows = lines.flatMap(({ rate, switches, points }) =>
    points.map((point) => ({
      ...point,
      x: point.doublings + 0.07 * (switches - (counts.length + 1) / 2),
      rate: `λ = ${rate}`,
      line: labelOf(switches),
    })),
  );
  const channels = { x: 'x', fx: 'rate', stroke: 'line', clip: true };
  // A few wild early points would flatten the rest, so they are let run off the frame.
  const widths = rows.map(({ low, high }) => high - low).sort((a, b) => a - b);
  const tame = rows.filter(({ low, high }) => high - low <= 2 * widths[Math.floor(0.8 * widths.length)]);
  const ends = [truth, ...tame.flatMap(({ low, high }) => [low, high])];
  draw(name, {
    title: `${title}: estimates with 95% bars; the true value is dashed`,
    legend: counts.map((_, level) => labelOf(level + 1)),
    width: 760,
    height: 380,
    x: {
      label: `doublings of (${counts.join(', ')})`,
      labelAnchor: 'center',
      labelArrow: false,
      domain: [0, MOST_DOUBLINGS],
      ticks: 9,
      tickFormat: 'd',
      inset: 14,
    },
    y: { label: null, grid: true, inset: 6, domain: [Math.min(...ends), Math.max(...ends)] },
    fx: { label: null },
    marks: [
      Plot.ruleY([truth], { strokeDasharray: '5 4' }),
      Plot.ruleX(rows, { ...channels, y1: 'low', y2: 'high' }),
      Plot.line(rows, { ...channels, y: 'value', marker: 'dot' }),
    ],
  });
  return `![Estimates of ${title} against the doubling of particles](figures/${name}.svg)`;
}

const { seconds } = flags({ seconds: 300 });
const groups = EXPERIMENTS.map((experiment) =>
  experiment.rates.flatMap((rate) =>
    experiment.counts.map((_, level) => ({
      experiment,
      rate,
      switches: level + 1,
      points: [],
      nextSeconds: 0,
    })),
  ),
);
await runLines(groups.flat(), seconds);

mkdirSync(new URL('../../docs/figures', import.meta.url), { recursive: true });
const sections = EXPERIMENTS.map((experiment, k) => {
  const reached = experiment.rates.map((rate) => {
    const doublings = groups[k]
      .filter((line) => line.rate === rate)
      .map(({ points }) => (points.length > 0 ? points.length - 1 : 'not run'));
    return `${doublings.join(', ')} at λ = ${rate}`;
  });
  const reach = `Doublings reached with 1 to ${experiment.counts.length} switches: ${reached.join('; ')}.`;
  return `### ${experiment.title}\n\n${reach}\n\n${drawExperiment(experiment, groups[k])}`;
});
const page = new URL('../../docs/paper.md', import.meta.url);
const [introduction] = readFileSync(page, 'utf8').split('## Results');
writeFileSync(
  page,
  `${introduction}## Results\n\nDrawn with a budget of ${seconds} seconds on ${hardware()}.\n\n${sections.join('\n\n')}\n`,
);
