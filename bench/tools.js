import { execFile, execFileSync } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';

export function timed(action) {
  const started = performance.now();
  const finish = (result) => ({ ...result, seconds: (performance.now() - started) / 1000 });
  const result = action();
  return result instanceof Promise ? result.then(finish) : finish(result);
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const [low, high] = [sorted[(sorted.length - 1) >> 1], sorted[sorted.length >> 1]];
  return low === high ? low : low / 2 + high / 2;
}

export const rootMeanSquare = (values) =>
  Math.sqrt(values.reduce((total, value) => total + value * value, 0) / values.length);
export const halfWidth = ({ interval: [low, high] }) => high / 2 - low / 2;
export const seedsUpTo = (count) => Array.from({ length: count }, (_, k) => k + 1);
export const chosen = (names, only) => names.filter((name) => !only || only.split(',').includes(name));
export const hardware = () =>
  `${cpus()[0].model.trim()}, ${cpus().length} cores, Node ${process.versions.node}`;
export const peakMB = () => Math.round(process.resourceUsage().maxRSS / 1024);

export function format(value) {
  if (typeof value !== 'number' || Number.isInteger(value)) return String(value);
  const size = Math.abs(value);
  return size < 0.01 || size >= 1e4 ? value.toExponential(1) : String(Number(value.toPrecision(3)));
}

/** Starts a Markdown table, and returns a function that prints a row. */
export function table(title, headings) {
  const row = (...cells) => console.log(`| ${cells.map(format).join(' | ')} |`);
  console.log(`\n### ${title}\n`);
  row(...headings);
  row(...headings.map(() => '---'));
  return row;
}

/** Calls an export of a module in a new process, so that neither compiled code nor memory carries over. */
export function inFreshProcess(url, name, ...args) {
  return JSON.parse(execFileSync(process.execPath, freshArguments(url, name, args), { encoding: 'utf8' }));
}

async function inFreshProcessAsync(url, name, ...args) {
  return JSON.parse((await promisify(execFile)(process.execPath, freshArguments(url, name, args))).stdout);
}

/** A promise for each call, which is a module's URL, an export's name and its arguments. Each core takes the next when it is free. */
export function inParallel(calls) {
  const waiting = [];
  const pending = calls.map((args) => new Promise((resolve) => waiting.push({ args, resolve })));
  Array.from({ length: availableParallelism() }, async () => {
    for (let next; (next = waiting.shift());) next.resolve(await inFreshProcessAsync(...next.args));
  });
  return pending;
}

const freshArguments = (url, name, args) => [
  fileURLToPath(new URL('fresh.js', import.meta.url)),
  url,
  name,
  JSON.stringify(args),
];

/** Reads `--name value` flags, with the types of their defaults, and any plain words. */
export function flags(defaults) {
  const options = Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: 'string' }]));
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const given = Object.entries(values).map(([name, value]) => [
    name,
    typeof defaults[name] === 'number' ? Number(value) : value,
  ]);
  return { ...defaults, ...Object.fromEntries(given), words: positionals };
}
