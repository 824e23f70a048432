// npm start: one of the paper's problems and a control problem in 100 dimensions, on every core. Then it flies a quadcopter.
import { solveAsync, type Progress } from 'nested-pde';
import { portfolio } from 'nested-pde/problems';

const module = import.meta.resolve('nested-pde/problems');
const runs = [
  { name: 'portfolio', size: 10, truth: portfolio(10).reference, tolerance: 4e-5 },
  // No formula is known for this one.
  { name: 'ring', size: 100, truth: undefined, tolerance: 0.1 },
];

for (const { name, size, truth, tolerance } of runs) {
  const label = `${name}(${size})`.padEnd(15);
  let drawn = -1;
  const onProgress = ({ fraction, seconds }: Progress): void => {
    const filled = Math.floor(30 * fraction);
    const bar = `${label}[${'#'.repeat(filled).padEnd(30, '.')}] ${seconds.toFixed(1)} s`;
    if (process.stdout.isTTY) process.stdout.write(`\r${bar}`);
    else if (Math.floor(filled / 10) > drawn) console.log(bar);
    drawn = Math.floor(filled / 10);
  };
  const { value, interval, status } = await solveAsync(
    { module, export: name, args: [size] },
    { tolerance, maxSeconds: 60, onProgress },
  );
  if (process.stdout.isTTY) console.log();
  console.log(`  estimate    ${value.toFixed(8)} ± ${(interval[1] - value).toExponential(1)} (${status})`);
  console.log(truth === undefined ? '' : `  true value  ${truth.toFixed(8)}\n`);
}

await import('./fly-quadcopter.js');
