import { expect, test } from 'vitest';
import { SECOND } from '../../src/core/work.js';
import { shapeOf } from '../../src/paths/equation/cost.js';
import { nextCourse } from '../../src/fits/courses.js';
import { freshTraining } from '../../src/fits/network/trainer.js';
import { freshSweeping } from '../../src/fits/expansion/trainer.js';
import { randomFit, contextFor } from '../support/fits.js';

const heat = { x0: [0, 0, 0], T: 1, mu: 0, sigma: 1, f: () => 0, g: () => 0 };
const shape = shapeOf(contextFor(heat, { gradient: 'all', hessian: [] }));
const allowance = { shape, megabytes: 100, firstFitWork: 0.5 * SECOND, equations: 0 };
const fit = randomFit(3);

test.each([
  ['is within its head start', { work: SECOND, stalls: 3 }, null, 'network'],
  ['still gains, with a bound', { work: 20 * SECOND, stalls: 0 }, fit, 'network'],
  ['still gains, with no bound', { work: 4 * SECOND, stalls: 0 }, null, 'sweeps'],
  ['stalls once with a bound', { work: 4 * SECOND, stalls: 1 }, fit, 'network'],
  ['stalls twice with a bound', { work: 4 * SECOND, stalls: 2 }, fit, 'sweeps'],
  ['has failed', { work: SECOND, phase: 'failed' }, null, 'sweeps'],
])('who has the next stage if the favourite network %s', (_, changes, best, next) => {
  const states = {
    training: { ...freshTraining(16), phase: 'refine', fit, ...changes },
    sweeping: freshSweeping(fit, [0, 0, 0], 16),
    refining: null,
    course: 'network',
    favourite: 'network',
  };
  expect(nextCourse(states, allowance, best)).toBe(next);
});
