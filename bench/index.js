// npm run bench [-- section… --repeats 3 --seeds 8 --only name,name]. It prints Markdown.
import { contracts } from './sections/contracts.js';
import { growth } from './sections/growth.js';
import { hard, peer, wide, workers } from './sections/learned.js';
import * as multilevel from './sections/multilevel.js';
import * as nested from './sections/nested.js';
import { sensitivities } from './sections/sensitivities.js';
import { size } from './sections/size.js';
import { surfaces } from './sections/surfaces.js';
import { constrained, diffusions, endless, jumps, ordinary, rough, systems } from './sections/targets.js';
import { flags, hardware } from './tools.js';

const { trees, threads, memory, dimension } = nested;
const { accuracy, tolerances } = multilevel;
const SECTIONS = {
  hard,
  wide,
  growth,
  peer,
  workers,
  diffusions,
  constrained,
  rough,
  jumps,
  endless,
  systems,
  ordinary,
  contracts,
  sensitivities,
  surfaces,
  trees,
  threads,
  memory,
  dimension,
  size,
  tolerances,
  accuracy,
};

const options = flags({ repeats: 3, seeds: 5, only: '' });
const unknown = options.words.find((word) => !SECTIONS[word]);
if (unknown)
  throw new Error(`There is no section ${unknown}. The sections are ${Object.keys(SECTIONS).join(', ')}.`);
console.log(hardware());
for (const name of options.words.length > 0 ? options.words : Object.keys(SECTIONS))
  await SECTIONS[name](options);
