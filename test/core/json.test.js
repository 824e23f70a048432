import fc from 'fast-check';
import { expect, test } from 'vitest';
import { asJson } from '../../src/core/json.js';

test('JSON carries any data that has passed through asJson unchanged, and finite numbers stay as they are', () => {
  fc.assert(
    fc.property(
      fc.array(fc.record({ size: fc.double(), sizes: fc.array(fc.double()), name: fc.string() })),
      (data) => {
        const carried = asJson(data);
        expect(JSON.parse(JSON.stringify(carried))).toEqual(carried);
        data.forEach(({ size }, k) => expect(carried[k].size === size).toBe(Number.isFinite(size)));
      },
    ),
  );
});

test('an error that is not a number has no bound', () => {
  expect(asJson({ bias: NaN })).toEqual({ bias: Number.MAX_VALUE });
});
