import katex from '@vscode/markdown-it-katex';

/** In the order of the sidebar. Each page names its group itself. */
const GUIDES = [
  ...['getting-started', 'phrasebook', 'error-bar', 'limits'],
  ...[
    'control',
    'contracts',
    'equations',
    'walls',
    'jumps',
    'stationary',
    'systems',
    'sensitivities',
    'surfaces',
    'extending',
    'degenerate',
    'parallel',
    'long-runs',
  ],
  ...['solver', 'fits', 'methods', 'error-budget'],
  ...['benchmarks', 'paper', 'code-map'],
];

export default {
  name: 'nested-pde',
  entryPoints: ['src/index.ts', 'src/problems/index.ts', 'src/ndarray.ts', 'src/cluster.ts'],
  projectDocuments: GUIDES.map((name) => `docs/${name}.md`),
  out: 'site',
  searchInDocuments: true,
  searchInComments: true,
  sortEntryPoints: false,
  groupOrder: ['Start here', 'Guides', 'How it works', 'Reference', '*'],
  navigation: { includeGroups: true },
  categoryOrder: ['Solving', 'Control', 'Diffusions', 'Drivers', '*'],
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
