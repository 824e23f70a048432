import { randomUUID } from 'node:crypto';
import {
  closeSync,
  openSync,
  readFileSync,
  readlinkSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { codeOf } from './disk.js';

// Node has no lock that dies with its process. proper-lockfile goes by timers, which a synchronous solve never lets run,
// and makes the successor of a killed run wait. This one asks whether the holder's process still exists.

/** A holder that cannot be asked, such as one on another machine, counts as dead once it has been silent this long. */
const SILENT_MS = 30_000;
const TOUCH_MS = 2000;
/** A lock that is still empty after this long was left by a crash between its creation and its text. */
const EMPTY_MS = 500;

interface Holder {
  host: string;
  /** Process numbers mean the same only within one boot and one container. */
  space: string;
  pid: number;
  /** When that process began, where the system tells. */
  born: string;
  token: string;
}

function quietly(read: () => string): string {
  try {
    return read();
  } catch {
    return '';
  }
}

/** 'dead' for a process that was killed and not yet collected. */
function birthOf(pid: number): string {
  const fields = quietly(() => readFileSync(`/proc/${pid}/stat`, 'utf8'))
    .replace(/^.*\) /s, '')
    .split(' ');
  return fields[0] === 'Z' ? 'dead' : (fields[19] ?? '');
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** Who holds a lock, in words, or null if it is left over. */
function liveHolder(path: string, own: Holder): string | null {
  const silent = Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
  let holder: Holder;
  try {
    holder = { ...(JSON.parse(readFileSync(path, 'utf8')) as Holder) };
  } catch {
    return silent < EMPTY_MS ? 'a run that is starting' : null;
  }
  const { host, space, pid, born } = holder;
  if (host === own.host && space === own.space) {
    const now = birthOf(pid);
    if (!exists(pid) || (now && now !== born)) return null;
    if (now) return `process ${pid}`;
  }
  return silent < SILENT_MS
    ? `process ${pid} on ${host}, or was until ${Math.ceil(silent / 1000)} s ago. It is free after ${SILENT_MS / 1000} s of silence`
    : null;
}

export interface Lock {
  /** False once another run has taken it over. */
  isHeld(): boolean;
  touch(): void;
  release(): void;
}

/** Takes the lock beside a file, or says who has it. It throws if the folder cannot be written. */
export function lockFile(file: string): Lock | { holder: string } {
  const path = `${file}.lock`;
  const space = quietly(
    () => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim() + readlinkSync('/proc/self/ns/pid'),
  );
  const own: Holder = {
    host: hostname(),
    space,
    pid: process.pid,
    born: birthOf(process.pid),
    token: randomUUID(),
  };
  const text = JSON.stringify(own);
  let handle: number;
  try {
    handle = openSync(path, 'wx');
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
    const holder = liveHolder(path, own);
    if (holder) return { holder };
    rmSync(path, { force: true });
    return lockFile(file);
  }
  try {
    writeFileSync(handle, text);
  } catch (error) {
    rmSync(path, { force: true });
    throw error;
  } finally {
    closeSync(handle);
  }

  let touched = 0;
  // A lock that has gone, as with its folder, was not taken by anyone.
  const isHeld = (): boolean => [text, ''].includes(quietly(() => readFileSync(path, 'utf8')));
  const touch = (): void => {
    if (Date.now() - touched < TOUCH_MS) return;
    touched = Date.now();
    quietly(() => (utimesSync(path, touched / 1000, touched / 1000), ''));
  };
  const timer = setInterval(touch, TOUCH_MS);
  timer.unref?.();
  return {
    isHeld,
    touch,
    release() {
      clearInterval(timer);
      quietly(() => (isHeld() && rmSync(path), ''));
    },
  };
}
