/**
 * Runs a solve on many machines, through BullMQ and Redis. Start `npx nested-pde-worker` on each.
 *
 * @module nested-pde/cluster
 */
export type { QueueOptions } from './runtime/cluster/address.js';
export { solveManyOnCluster, solveOnCluster, type ClusterOptions } from './runtime/cluster/solve.js';
