/**
 * Benchmark problems with their reference solutions. Each export is a function that returns a problem, so this
 * entry also serves as a `module` for `solveAsync`.
 *
 * @module nested-pde/problems
 */
export { allenCahn } from './allen-cahn.js';
export { barenblatt } from './barenblatt.js';
export type { Benchmark } from './benchmark.js';
export { cir } from './cir.js';
export { defaultRisk } from './default-risk.js';
export { doubleWells } from './double-wells.js';
export { hjb } from './hjb.js';
export { portfolio } from './portfolio.js';
export { regulator } from './regulator.js';
export { ring } from './ring.js';
export { toy } from './toy.js';
