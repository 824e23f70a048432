import katex from '@vscode/markdown-it-katex';

const GUIDES = [
  'getting-started',
  'equations',
  'extending',
  'degenerate',
  'error-bar',
  'methods',
  'learning',
  'few-dimensions',
  'many-dimensions',
  'walls',
  'jumps',
  'surfaces',
  'parallel',
  'long-runs',
  'benchmarks',
  'paper',
  'limits',
  'code-map',
];

export default {
  name: 'nested-pde',
  entryPoints: ['src/index.ts', 'src/problems/index.ts', 'src/ndarray.ts', 'src/cluster.ts'],
  projectDocuments: GUIDES.map((name) => `docs/${name}.md`),
  out: 'site',
  sortEntryPoints: false,
  categoryOrder: ['Solving', 'Diffusions', 'Drivers', '*'],
  defaultCategory: 'Types and errors',
  customCss: 'docs/site.css',
  disableSources: true,
  excludeInternal: true,
  excludeExternals: true,
  hideGenerator: true,
  headings: { readme: false },
  treatWarningsAsErrors: true,
  validation: { notExported: true, invalidLink: true, notDocumented: true, rewrittenLink: true },
  requiredToBeDocumented: ['Class', 'Function', 'Interface', 'TypeAlias', 'Module'],
  // Formulas become HTML at build time, so the site needs no script or network for them.
  markdownItLoader: (parser) => parser.use(katex.default, { throwOnError: true }),
  plugin: ['./scripts/site-plugin.js'],
};
