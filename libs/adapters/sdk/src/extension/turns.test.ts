import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Turns } from './turns';

let spentMicros = 0;
beforeEach(() => {
  vi.useFakeTimers();
  vi.advanceTimersByTime(1000);
  vi.spyOn(process, 'cpuUsage').mockImplementation(() => ({ user: spentMicros, system: 0 }));
});
afterEach(() => void vi.useRealTimers().restoreAllMocks());

function work(millis) {
  spentMicros += millis * 1000;
  vi.advanceTimersByTime(millis);
}

/** How long a large result waits after a batch. */
async function waitOf(large, batchMillis) {
  work(batchMillis);
  const start = performance.now();
  const waited = large.giveWay().then(() => performance.now() - start);
  await vi.advanceTimersByTimeAsync(0);
  await vi.runAllTimersAsync();
  return waited;
}

test.for([
  { cores: 2, batch: 2, short: 0, wait: 4 },
  { cores: 2, batch: 5, short: 0, wait: 10 },
  { cores: 3, batch: 4, short: 0, wait: 2 },
  { cores: 4, batch: 2, short: 0, wait: 0 },
  { cores: 2, batch: 2, short: 3, wait: 1 },
  { cores: 2, batch: 2, short: 20, wait: 0 },
  { cores: 2, batch: 30, short: 0, wait: 50 },
])('on $cores cores, a batch of $batch ms beside short calls of $short ms waits $wait ms', async (given) => {
  const turns = new Turns(given.cores);
  const large = turns.enter();
  expect([await waitOf(large, given.batch), await waitOf(large, given.batch)]).toEqual([0, 0]);
  const waits = [];
  for (let batch = 0; batch < 4; batch++) {
    const short = turns.enter();
    work(given.short);
    short.leave();
    waits.push(await waitOf(large, given.batch));
  }
  expect(waits.slice(1)).toEqual(Array(3).fill(given.wait));
  vi.advanceTimersByTime(100);
  expect(await waitOf(large, given.batch)).toBe(0);
});

test('large results do not wait for each other', async () => {
  const turns = new Turns(2);
  const [first, second] = [turns.enter(), turns.enter()];
  for (const large of [first, second, first, second]) expect(await waitOf(large, 5)).toBe(0);
  second.leave();
  expect([await waitOf(first, 5), await waitOf(first, 5)]).toEqual([0, 0]);
});
