import { closeSync, fsyncSync, openSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { CheckpointError, messageOf, show } from '../../core/errors.js';
import type { Settings } from '../../core/input/settings.js';
import type { Model, Start } from '../../core/model.js';
import type { Checkpoint } from '../local/host.js';
import { stateCodec } from './codec.js';
import { differenceOf, digest, fingerprintOf, type Fingerprint } from './fingerprint.js';
import { isKnownVersion, migrated } from './migrations.js';
import { FORMAT, VERSION, type StoredState } from './schema.js';

/** The options that must not change between the parts of one run. */
const FIXED = [
  'method',
  'seed',
  'gradient',
  'hessian',
  'eulerSteps',
  'particles',
  'switching',
  'multilevel',
] as const;

interface Contents {
  problem: Fingerprint;
  points: string;
  options: Pick<Settings, (typeof FIXED)[number]>;
  state: StoredState;
}

/** JSON with sorted keys, so that a checksum survives any reformatting of the file. */
const canonical = (value: unknown): string =>
  JSON.stringify(value ?? null, (_, item: unknown) =>
    typeof item === 'object' && item !== null && !Array.isArray(item)
      ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1)))
      : item,
  );

/** Decodes by the byte-order mark, which the decoder also drops. */
function decode(bytes: Buffer): string {
  const mark = bytes.length >= 2 ? bytes.readUInt16BE(0) : 0;
  return new TextDecoder(mark === 0xfffe ? 'utf-16le' : mark === 0xfeff ? 'utf-16be' : 'utf-8').decode(bytes);
}

function refusal(
  path: string,
  cause: string,
  remedy = 'Give another path, or delete the file to start afresh.',
): CheckpointError {
  return new CheckpointError(`checkpoint ${path} ${cause}. It was left untouched. ${remedy}`);
}

function read(path: string): Contents | null {
  let text: string;
  try {
    text = decode(readFileSync(path));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return null;
    throw refusal(path, `cannot be read (${messageOf(error)})`, 'Give the path of a file that you can read.');
  }
  let file: Contents & { format?: unknown; version?: unknown; checksum?: unknown };
  try {
    file = JSON.parse(text) as typeof file;
  } catch {
    const ours = text.includes(FORMAT) || `{"format":"${FORMAT}`.startsWith(text.trim());
    throw refusal(
      path,
      ours
        ? 'is truncated or damaged: it is not complete JSON'
        : 'is not a nested-pde checkpoint: it is not JSON',
    );
  }
  if (file?.format !== FORMAT) throw refusal(path, 'is not a nested-pde checkpoint');
  if (!isKnownVersion(file.version)) {
    throw refusal(
      path,
      `has format version ${show(file.version)}, and this release reads 1 to ${VERSION}`,
      'Upgrade nested-pde.',
    );
  }
  const { problem, points, options, state } = file;
  if (file.checksum !== digest(canonical({ problem, points, options, state }))) {
    throw refusal(path, 'is damaged: its contents do not match its checksum');
  }
  return { problem, points, options, state: migrated(state, file.version) };
}

/** Writes beside the file and renames, so that a crash leaves either the old state or the new. */
function write(path: string, contents: Contents): void {
  const partial = `${path}.partial`;
  try {
    const file = openSync(partial, 'w');
    try {
      writeFileSync(
        file,
        `${JSON.stringify({ format: FORMAT, version: VERSION, checksum: digest(canonical(contents)), ...contents })}\n`,
      );
      fsyncSync(file);
    } finally {
      closeSync(file);
    }
    renameSync(partial, path);
  } catch (cause) {
    const remedy = 'Give a path in a folder that exists and that you can write to.';
    throw new CheckpointError(`checkpoint ${path} cannot be written (${messageOf(cause)}). ${remedy}`, {
      cause,
    });
  }
}

export function openCheckpoint(
  path: string,
  model: Model,
  starts: Start[],
  settings: Settings,
  anySeed: boolean,
): Checkpoint {
  const found = read(path);
  const seed = found && anySeed ? found.options.seed : settings.seed;
  const options = {
    ...Object.fromEntries(FIXED.map((name) => [name, settings[name]])),
    seed,
  } as Contents['options'];
  const header = { problem: fingerprintOf(model), points: digest(canonical(starts)), options };
  if (found) {
    const part =
      differenceOf(header.problem, found.problem) ?? (header.points !== found.points && 'list of points');
    if (part) throw refusal(path, `belongs to another problem: its ${part} differs`);
    const name = FIXED.find((option) => canonical(options[option]) !== canonical(found.options[option]));
    if (name) {
      const cause = `was made with ${name} ${show(found.options[name])}, not ${show(options[name])}`;
      throw refusal(path, cause, `Resume with the same ${name}, or give another path.`);
    }
  }
  const codec = stateCodec(settings.method);
  return {
    saved: found && { seed, state: codec.restore(found.state) },
    save: (state) => write(path, { ...header, state: codec.store(state) }),
  };
}
