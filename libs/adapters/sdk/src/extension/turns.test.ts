import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Turns } from './turns';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** How long a large result waits after a batch that took 10 ms. */
async function waitOf(large) {
  vi.advanceTimersByTime(10);
  const start = performance.now();
  const waited = large.giveWay().then(() => performance.now() - start);
  await vi.advanceTimersByTimeAsync(0);
  await vi.runAllTimersAsync();
  return waited;
}

test('a large result waits for a short call, and no longer', async () => {
  const turns = new Turns();
  const large = turns.enter();
  setTimeout(turns.enter().leave, 13);
  expect(await waitOf(large)).toBe(3);
  expect(await waitOf(large)).toBe(0);
});

test('a slow call holds it up once, for as long as its own batch took', async () => {
  const turns = new Turns();
  const large = turns.enter();
  turns.enter();
  expect(await waitOf(large)).toBe(10);
  expect(await waitOf(large)).toBe(0);
});

test('large results do not wait for each other', async () => {
  const turns = new Turns();
  const [first, second] = [turns.enter(), turns.enter()];
  expect(await waitOf(second)).toBe(0);
  expect(await waitOf(first)).toBe(0);
});
