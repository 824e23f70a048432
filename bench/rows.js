import { cir, hjb, portfolio, toy } from 'nested-pde/problems';

/**
 * The problems on which we meet StOpt. `tree` is run by both as it stands. `best` is the rate and inner counts
 * that gave StOpt its least error in 10 seconds, in a small search.
 */
export const ROWS = {
  'toy(5, 0.1)': {
    name: 'toy',
    problem: toy(5, 0.1),
    tree: { rate: 0.1, particles: [200000, 40, 40, 20] },
    best: { rate: 0.5, inner: [300, 20] },
  },
  'cir(5)': { name: 'cir', problem: cir(5), best: { rate: 0.15, inner: [50, 25, 12] } },
  'cir(10)': {
    name: 'cir',
    problem: cir(10),
    tree: { rate: 0.15, particles: [20000, 50, 25, 12] },
    best: { rate: 0.15, inner: [50, 25, 12] },
  },
  'cir(15)': { name: 'cir', problem: cir(15), best: { rate: 0.3, inner: [40, 20] } },
  'portfolio(10, 0.05)': {
    name: 'portfolio',
    problem: portfolio(10, 0.05, { form: 'ou' }),
    forMultilevel: portfolio(10, 0.05),
    tree: { rate: 0.1, particles: [100000, 100] },
    best: { rate: 0.1, inner: [1000] },
  },
  hjb: {
    name: 'hjb',
    problem: hjb(),
    tree: { rate: 0.1, particles: [100000, 100] },
    best: { rate: 0.005, inner: [1000] },
  },
};

export const nestedOptions = ({ rate, particles }, seed = 1) => ({
  method: 'nested',
  switching: { rate },
  particles,
  seed,
});
