import { Recent } from '../../core/recent.js';
import { digest } from '../checkpoint/digest.js';
import type { Block } from '../local/blocks.js';

// Many blocks hold the same job, plan and fit, and a fit can take megabytes. None of those changes once it is made. So each goes to Redis
// once, under the digest of its text, and a block carries only that.

/** A job and a plan, the fits that are being sampled, and those that are being trained. */
const KEPT = 8;
const REFERENCE = '$shared';

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null;
/** Every kind of fit has these, and nothing else does. */
const isFit = (value: object): boolean => 'frame' in value && 'spread' in value;

/** The coordinator's side. It knows which parts Redis should have. */
export class SharedParts {
  private readonly keys = new WeakMap<object, string>();
  private readonly stored = new Set<string>();
  private added = new Map<string, string>();

  private referenceTo(part: object): object {
    let key = this.keys.get(part);
    if (key === undefined || !this.stored.has(key)) {
      const text = JSON.stringify(part);
      this.keys.set(part, (key = digest(text)));
      if (!this.stored.has(key)) this.added.set(key, text);
    }
    this.stored.delete(key);
    this.stored.add(key);
    return { [REFERENCE]: key };
  }

  private withReferences(value: unknown): unknown {
    if (!isObject(value) || Array.isArray(value)) return value;
    if (isFit(value)) return this.referenceTo(value);
    return Object.fromEntries(Object.entries(value).map(([key, own]) => [key, this.withReferences(own)]));
  }

  /** The block with references in place of its large parts. */
  pack(block: Block): unknown {
    const job = this.referenceTo(block.job);
    if (!('plan' in block)) return { ...block, job };
    return {
      ...block,
      job,
      plan: this.referenceTo(block.plan as object),
      task: this.withReferences(block.task),
    };
  }

  /** The texts that Redis needs for the blocks packed since this was last called, and the keys that it may forget. */
  takeChanges(): { added: Map<string, string>; dropped: string[] } {
    const { added, stored } = this;
    const dropped = [...stored].slice(0, -KEPT).filter((key) => !added.has(key));
    for (const key of dropped) stored.delete(key);
    this.added = new Map();
    return { added, dropped };
  }

  /** Redis has lost this part, so the next block that holds it sends it again. */
  forget(key: string): void {
    this.stored.delete(key);
  }
}

/** A worker's side. `fetch` gives a part's text, or null if Redis does not have it. */
export class PartCache {
  private readonly parts = new Recent<Promise<unknown>>(KEPT);

  /** The block as it was, or the key of a part that is missing. */
  async unpack(
    packed: unknown,
    fetch: (key: string) => Promise<string | null>,
  ): Promise<{ block: Block } | { missing: string }> {
    let missing: string | undefined;
    const restored = async (value: unknown): Promise<unknown> => {
      if (!isObject(value) || Array.isArray(value)) return value;
      const key = value[REFERENCE];
      if (typeof key !== 'string') {
        const entries = Object.entries(value).map(async ([name, own]) => [name, await restored(own)]);
        return Object.fromEntries(await Promise.all(entries));
      }
      const loading = this.parts.get(key) ?? fetch(key).then((text) => text && JSON.parse(text));
      this.parts.set(key, loading);
      const part = await loading.catch(() => null);
      if (!part) this.parts.delete((missing = key));
      return part;
    };
    const block = (await restored(packed)) as Block;
    return missing ? { missing } : { block };
  }
}
