import { parse } from 'acorn';
import { transform } from 'sucrase';

/** The files of the built page that stand for the package's entries. */
const ENTRIES = { '': 'library.js', '/problems': 'benchmarks.js', '/ndarray': 'ndarray.js' };
const IMPORTS = ['ImportDeclaration', 'ExportNamedDeclaration', 'ExportAllDeclaration'];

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
  const { body } = parse(code, { ecmaVersion: 'latest', sourceType: 'module', locations: true });
  for (const { source } of body.filter((node) => IMPORTS.includes(node.type) && node.source).reverse())
    code = code.slice(0, source.start) + JSON.stringify(addressOf(source, base)) + code.slice(source.end);
  return code;
}
