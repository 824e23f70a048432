export * from 'nested-pde/problems';
export { americanPut } from './american-put.js';
