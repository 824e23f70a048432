import { expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { Collocation } from '../../src/fits/network/least-squares/collocation.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { unfitted } from '../support/fits.js';

test.each([1e-2, 1e-5])(
  'rows after a jump of rate %s are many, and together weigh about its chance',
  (rate) => {
    const jumps = { rate, to: (t, x) => [x[0] + 40] };
    const { context, fit } = unfitted({ x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => x[0], jumps });
    const linearisation = new Linearisation(context, fit);
    const [count, exploration] = [4000, { steps: 16, crossings: [] }];
    const [before, after] = [0, 0].map(() => ({ rows: 0, weight: 0 }));
    new Collocation(linearisation).draw(count, exploration, new Random().seed(1), (_, weight) => {
      const side = linearisation.point.x[0] > 20 ? after : before;
      side.rows++;
      side.weight += weight;
    });
    expect(after.rows).toBeGreaterThan(0.04 * count);
    // A row's time is between 0 and T = 1, and most weight lies at T.
    expect(after.weight / before.weight).toBeGreaterThan(0.4 * rate);
    expect(after.weight / before.weight).toBeLessThan(1.3 * rate);
  },
);
