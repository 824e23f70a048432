import {
  closeSync,
  fchmodSync,
  fsyncSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';

export const codeOf = (error: unknown): string | undefined =>
  (error as NodeJS.ErrnoException | undefined)?.code;

/** As many links as Linux follows. */
const MOST_LINKS = 40;

/** The file that a path leads to through any symbolic links. It need not exist yet. */
export function targetOf(path: string): string {
  let target = resolve(path);
  try {
    for (let link = 0; link < MOST_LINKS; link++) {
      target = join(realpathSync(dirname(target)), basename(target));
      target = resolve(dirname(target), readlinkSync(target));
    }
  } catch {
    // It is no link. Any other fault shows when it is opened.
  }
  return target;
}

function flushFolder(folder: string): void {
  try {
    const handle = openSync(folder, 'r');
    try {
      fsyncSync(handle);
    } finally {
      closeSync(handle);
    }
  } catch (error) {
    // Windows and some network file systems cannot flush a folder.
    if (!['EISDIR', 'EPERM', 'EACCES', 'EINVAL', 'ENOTSUP'].includes(codeOf(error)!)) throw error;
  }
}

/** Writes beside the file and renames, so that a crash leaves either the old text or the new. The file keeps its mode. */
export function replaceFile(path: string, text: string): void {
  const partial = `${path}.partial`;
  const mode = statSync(path, { throwIfNoEntry: false })?.mode;
  const file = openSync(partial, 'w', mode);
  try {
    try {
      if (mode !== undefined) fchmodSync(file, mode & 0o7777);
      writeFileSync(file, text);
      fsyncSync(file);
    } finally {
      closeSync(file);
    }
    renameSync(partial, path);
  } catch (error) {
    rmSync(partial, { force: true });
    throw error;
  }
  flushFolder(dirname(path));
}

/** What to do about a file that cannot be written. */
export function writingRemedy(error: unknown): string {
  const code = codeOf(error) ?? '';
  if (['ENOSPC', 'EDQUOT', 'EFBIG'].includes(code))
    return 'The disk or its quota is full. Free some space, or give a path on another.';
  if (['ENOENT', 'ENOTDIR'].includes(code))
    return 'Its folder does not exist. Make it, or give another path.';
  if (['EACCES', 'EPERM', 'EROFS'].includes(code)) return 'Give a path in a folder that you can write to.';
  return code ? 'Give another path.' : 'The state is too large for one file. Solve fewer points in a call.';
}
