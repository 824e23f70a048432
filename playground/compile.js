import { parse } from 'acorn';
import { transform } from 'sucrase';

/** The files of the built page that stand for the package's entries. */
const ENTRIES = { '': 'library.js', '/problems': 'benchmarks.js', '/ndarray': 'ndarray.js' };
const IMPORTS = ['ImportDeclaration', 'ExportNamedDeclaration', 'ExportAllDeclaration'];
const ONE_FILE =
  'import.meta.url leads to a second file, and the playground has only this one. Export the problem from here as the default, or run this code in Node.';

function addressOf({ value, loc }, base) {
  const entry = ENTRIES[/^nested-pde(.*)$/.exec(value)?.[1]];
  if (entry) return new URL(entry, base).href;
  const offered = Object.keys(ENTRIES).map((path) => `'nested-pde${path}'`);
  const message = `'${value}' cannot be imported here. The playground has ${offered.join(', ')}. Run this code in Node.`;
  throw Object.assign(new Error(message), { loc: loc.start });
}

/**
 * Typed TypeScript as a module that a browser can import, line for line. A mistake throws with its `loc`, which a browser would not
 * give for a module. Sucrase only strips the types, and Acorn checks the syntax.
 */
export function compile(typed, base) {
  let { code } = transform(typed, { transforms: ['typescript'], disableESTransforms: true });
  const onToken = [];
  const { body } = parse(code, { ecmaVersion: 'latest', sourceType: 'module', locations: true, onToken });
  const ownAddress = onToken.find(({ start }) => code.startsWith('import.meta.url', start));
  if (ownAddress) throw Object.assign(new Error(ONE_FILE), { loc: ownAddress.loc.start });
  for (const { source } of body.filter((node) => IMPORTS.includes(node.type) && node.source).reverse())
    code = code.slice(0, source.start) + JSON.stringify(addressOf(source, base)) + code.slice(source.end);
  // A worker has no import map, and the guides name a module for threads this way.
  const addresses = Object.entries(ENTRIES).map(([path, file]) => [`nested-pde${path}`, new URL(file, base)]);
  return `import.meta.resolve = (name) => new Map(${JSON.stringify(addresses)}).get(name) ?? name; ${code}`;
}
