import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { fileURLToPath } from 'node:url';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Resolves when the process prints `ready`, and rejects if it cannot start or ends first. */
function start(command, args, ready, env = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env } });
  let output = '';
  return new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (chunk) => (output += chunk).includes(ready) && resolve(child));
    child.on('error', (error) =>
      reject(new Error(`${command} cannot start. Is it installed? ${error.message}`)),
    );
    child.on('close', () => reject(new Error(`${command} ended: ${output}`)));
  });
}

export const startRedis = (port, folder) =>
  start(
    'redis-server',
    ['--bind', '127.0.0.1', '--port', port, '--save', '', '--dir', folder],
    'Ready to accept',
  );

export function startWorker(redis, module, env) {
  const cli = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
  return start(process.execPath, [cli, '--redis', redis, '--threads', '1', module], 'Serving', env);
}

export async function stop(child, signal = 'SIGTERM') {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill(signal);
  await once(child, 'exit');
}
