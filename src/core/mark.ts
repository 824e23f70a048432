/**
 * A fact that the library attaches to a function or a problem which it hands out. The key is a registered symbol, so the ESM and
 * CommonJS builds read each other's marks, and a spread copies them.
 */
export class Mark<Value> {
  private readonly key: symbol;

  constructor(name: string) {
    this.key = Symbol.for(`nested-pde.${name}`);
  }

  attach<Owner extends object>(owner: Owner, value: Value): Owner {
    return Object.assign(owner, { [this.key]: value });
  }

  of(owner: unknown): Value | undefined {
    return (owner as Record<symbol, Value> | null | undefined)?.[this.key];
  }

  /** That of a pair of functions, provided that neither has been replaced. */
  ofPair(first: unknown, second: unknown): Value | undefined {
    const value = this.of(first);
    return value === this.of(second) ? value : undefined;
  }
}
