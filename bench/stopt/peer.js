// Builds and runs StOpt, the author's C++ library, as Debian ships it.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const FLAGS = ['-std=c++17', '-O3', '-march=native', '-DNDEBUG', '-DEIGEN_STACK_ALLOCATION_LIMIT=0', '-w'];

function binaryFor(problem, d) {
  if (!existsSync('/usr/include/StOpt')) {
    throw new Error(
      'StOpt is missing. Install it with: apt-get install g++ libstopt-dev libeigen3-dev libboost-dev',
    );
  }
  const binary = here(`../../.cache/stopt-${problem}-${d}`);
  if (!existsSync(binary) || statSync(binary).mtimeMs < statSync(here('driver.cpp')).mtimeMs) {
    mkdirSync(here('../../.cache'), { recursive: true });
    const inputs = [
      `-I${here('shim')}`,
      '-I/usr/include/eigen3',
      `-DPROBLEM=${problem}`,
      `-DDIMENSION=${d}`,
      here('driver.cpp'),
    ];
    execFileSync('g++', [...FLAGS, ...inputs, '-o', binary], { stdio: 'inherit' });
  }
  return binary;
}

/** Its seconds leave out the start of the process. */
export function runStOpt({ name, problem }, { rate, particles, seed }) {
  // StOpt keeps its clouds on the stack.
  const command = [
    '-c',
    'ulimit -s unlimited; exec "$@"',
    'sh',
    binaryFor(name, problem.x0.length),
    seed,
    rate,
    ...particles,
  ];
  const [value, standardError, seconds] = execFileSync('bash', command.map(String), { encoding: 'utf8' })
    .split(' ')
    .map(Number);
  return { value, standardError, seconds };
}
