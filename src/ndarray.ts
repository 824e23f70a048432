/**
 * Solves over a grid, with ndarrays in and out. `ndarray` generates code at run time, so this entry does not
 * work under a content security policy that forbids eval: use `solveMany` there.
 *
 * @module nested-pde/ndarray
 */
export { grid, solveGrid, solveGridAsync, type GridPoints, type GridSolution } from './runtime/grid.js';
