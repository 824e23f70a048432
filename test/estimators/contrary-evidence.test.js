// A bound is given up when later or other samples speak against it.
import { expect, test } from 'vitest';
import { Meter } from '../../src/core/calling/meter.js';
import { checkPoints, checkProblem } from '../../src/core/input/problem.js';
import { checkOptions } from '../../src/core/input/settings.js';
import { Race } from '../../src/estimators/sensitivities/race.js';
import { surface } from '../../src/estimators/surface/index.js';
import { HEAT, hierarchyOf, learnedWith, onlyLevel, samplesOf } from '../support/intervals.js';

test('a sensitivity does not converge while two schemes disagree on it', () => {
  const raceOf = (...means) => {
    const race = new Race(0, {}, null, null, { tolerance: 0.05 });
    for (const mean of means) race.sources.set(hierarchyOf({}, onlyLevel(samplesOf(mean, 0.1))), null);
    return race;
  };
  expect(raceOf(1, 1.001).shortfall).toBeLessThan(1);
  expect(raceOf(1, 2).shortfall).toBeGreaterThan(1);
  expect(raceOf(1, 2).result.checks[0].halfWidth).toBeGreaterThan(0.99);
});

test.each([
  ['loses its bound if its own fit', true],
  ['keeps its bound if another fit', false],
])('a surface %s overflows when it is measured', (_, isOwn) => {
  const model = checkProblem(HEAT);
  const settings = { ...checkOptions({ seed: 1 }).settings, surface: { region: null } };
  const job = { starts: checkPoints(model), settings };
  const state = surface.initialState();
  const inspection = surface.prepare(model, job, [], new Meter());
  const planner = surface.planner(job, { tolerance: 1e-3, maxSeconds: 1 }, inspection, state);
  const [first, second] = [learnedWith({}), learnedWith({})];
  state.best = { fit: first.fit, bound: 0.1, limit: 0.1, size: 1 };
  state.current = { learned: isOwn ? first : second };
  planner.accept({ moments: null });
  expect(planner.progress().standardError).toBe(isOwn ? Number.MAX_VALUE : 0.1);
});
