import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Meter } from '../../core/calling/meter.js';
import { badInput, CheckpointError, messageOf, show } from '../../core/errors.js';
import type { Settings } from '../../core/input/settings.js';
import { conditionFieldsOf, isConstrained } from '../../core/model/model.js';
import { canonical } from '../local/digest.js';
import { differenceFromOlder, differenceOf, fingerprintOf, type Fingerprint } from '../local/fingerprint.js';
import type { Checkpoint, RunIdentity } from '../local/host.js';
import { needsSamples } from '../local/run.js';
import { agree, sketchOf } from '../local/sketch.js';
import { decodeText } from '../local/text.js';
import { stateCodec } from './codec.js';
import { digest } from './digest.js';
import { codeOf, replaceFile, targetOf, writingRemedy } from './disk.js';
import { fingerprintV1 } from './fingerprint-v1.js';
import { lockFile, type Lock } from './lock.js';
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
  problem: Partial<Fingerprint>;
  points: string;
  options: Pick<Settings, (typeof FIXED)[number]>;
  state: StoredState;
}

function refusal(
  path: string,
  cause: string,
  remedy = 'Give another path, or delete the file to start afresh.',
): CheckpointError {
  return new CheckpointError(`checkpoint ${path} ${cause}. It was left untouched. ${remedy}`);
}

function read(path: string): (Contents & { version: number }) | null {
  let text: string;
  try {
    text = decodeText(readFileSync(path));
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(codeOf(error)!)) return null;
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
  return { version: file.version, problem, points, options, state: migrated(state, file.version) };
}

const unwritable = (path: string, cause: unknown): CheckpointError =>
  new CheckpointError(`checkpoint ${path} cannot be written (${messageOf(cause)}). ${writingRemedy(cause)}`, {
    cause,
  });

function pathOf(given: string | URL): string {
  if (typeof given === 'string' && !given.startsWith('file:')) return targetOf(given);
  try {
    return targetOf(fileURLToPath(String(given)));
  } catch {
    throw badInput('checkpoint', given, 'Give a path, or a URL of a local file.');
  }
}

/** The part in which a run's problem is not the file's. Each version has its own way to tell. */
function differenceFrom(
  { version, problem }: Contents & { version: number },
  run: RunIdentity,
): string | undefined {
  const { model, starts, fingerprint, settings } = run;
  if (version > 3) return differenceOf(fingerprint, problem);
  const sampled = starts.filter((start) => needsSamples(model, start, settings));
  if (version === 3)
    return differenceFromOlder(model, (own) => fingerprintOf(own, sampled, new Meter(), 'sketched'), problem);
  if (version === 2) return differenceOf(fingerprintOf(model, sampled, new Meter(), 'hashed'), problem);
  if (isConstrained(model)) return conditionFieldsOf(model)[0];
  return differenceOf(fingerprintV1(model), problem);
}

/** Reads the file, if there is one, and checks that it is this run's. */
function match(path: string, run: RunIdentity): { header: Omit<Contents, 'state'>; state?: StoredState } {
  const { starts, fingerprint, settings, anySeed } = run;
  const found = read(path);
  const seed = found && anySeed ? found.options.seed : settings.seed;
  const options = {
    ...Object.fromEntries(FIXED.map((name) => [name, settings[name]])),
    seed,
  } as Contents['options'];
  const header = { problem: fingerprint, points: sketchOf(starts.flatMap(({ t, x }) => [t, ...x])), options };
  if (!found) return { header };
  const differing = differenceFrom(found, run);
  const samePoints =
    found.version > 2 ? agree(header.points, found.points) : digest(canonical(starts)) === found.points;
  // The points decide where the functions are tried, so a change in them shows as one in those too.
  const part = samePoints || ['x0', 't0 or T'].includes(differing!) ? differing : 'list of points';
  if (part) throw refusal(path, `belongs to another problem: its ${part} differs`);
  const name = FIXED.find((option) => canonical(options[option]) !== canonical(found.options[option]));
  if (name) {
    const cause = `was made with ${name} ${show(found.options[name])}, not ${show(options[name])}`;
    throw refusal(path, cause, `Resume with the same ${name}, or give another path.`);
  }
  return { header, state: found.state };
}

/** The file's lock, or why there can be none. A finished run can still be read then. */
function acquire(path: string): Lock | CheckpointError {
  let lock: ReturnType<typeof lockFile>;
  try {
    lock = lockFile(path);
  } catch (cause) {
    return unwritable(path, cause);
  }
  if ('holder' in lock)
    throw refusal(path, `is in use by ${lock.holder}`, 'Wait for that run, or give each run its own file.');
  return lock;
}

export function openCheckpoint(given: string | URL, run: RunIdentity): Checkpoint {
  const path = pathOf(given);
  const acquired = acquire(path);
  const lock = acquired instanceof CheckpointError ? null : acquired;
  const codec = stateCodec(run.settings.method);
  try {
    const { header, state } = match(path, run);
    return {
      saved: state ? { seed: header.options.seed, state: codec.restore(state) } : null,
      save(live) {
        if (!lock) throw acquired;
        if (!lock.isHeld())
          throw refusal(path, 'was taken over by another run', 'Give each run its own file.');
        try {
          const contents = { ...header, state: codec.store(live) };
          replaceFile(
            path,
            `${JSON.stringify({ format: FORMAT, version: VERSION, checksum: digest(canonical(contents)), ...contents })}\n`,
          );
        } catch (cause) {
          throw unwritable(path, cause);
        }
      },
      touch: () => lock?.touch(),
      close: () => lock?.release(),
    };
  } catch (error) {
    lock?.release();
    throw error;
  }
}
