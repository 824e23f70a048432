import { expect, test } from 'vitest';
import { PartCache, SharedParts } from '../../src/runtime/cluster/shared-parts.js';

const fitOf = (n) => ({ frame: { size: 1 }, spread: [1], packed: String(n).repeat(10_000) });
const [job, plan] = [{ starts: [{ t: 0, x: [0] }] }, { notes: [] }];
const blockOn = (fit, stream) => ({ job, plan, planId: 'a', task: { stream, learned: { fit, bias: 0 } } });

/** A coordinator, a worker, and a map for Redis between them. */
function cluster() {
  const [parts, cache, redis] = [new SharedParts(), new PartCache(), new Map()];
  const bytes = { sent: 0, fetched: 0 };
  const send = (block) => {
    const text = JSON.stringify(parts.pack(block));
    const { added, dropped } = parts.takeChanges();
    for (const [key, part] of added) bytes.sent += redis.set(key, part).get(key).length;
    for (const key of dropped) redis.delete(key);
    bytes.sent += text.length;
    return JSON.parse(text);
  };
  const fetch = async (key) => ((bytes.fetched += redis.get(key)?.length ?? 0), redis.get(key) ?? null);
  return { parts, redis, bytes, send, receive: (packed) => cache.unpack(packed, fetch) };
}

test('a fit travels once, however many blocks hold it, and each arrives whole', async () => {
  const { bytes, send, receive } = cluster();
  const fit = fitOf(1);
  for (let stream = 0; stream < 20; stream++)
    expect(await receive(send(blockOn(fit, stream)))).toEqual({ block: blockOn(fit, stream) });
  expect(bytes.sent).toBeLessThan(2 * fit.packed.length);
  expect(bytes.fetched).toBeLessThan(1.1 * fit.packed.length);
});

test('Redis holds only the last few fits, and an old one is sent again when it is needed', async () => {
  const { redis, send, receive } = cluster();
  const fits = Array.from({ length: 30 }, (_, n) => fitOf(n));
  for (const fit of fits) send(blockOn(fit, 0));
  expect(redis.size).toBeLessThan(12);
  expect(await receive(send(blockOn(fits[0], 1)))).toEqual({ block: blockOn(fits[0], 1) });
});

test('a part that Redis has lost is named, and sent again', async () => {
  const { parts, redis, send, receive } = cluster();
  const block = blockOn(fitOf(1), 0);
  let packed = send(block);
  redis.clear();
  let answer;
  for (let tries = 0; tries < 4 && !(answer = await receive(packed)).block; tries++) {
    parts.forget(answer.missing);
    packed = send(block);
  }
  expect(answer).toEqual({ block });
});
