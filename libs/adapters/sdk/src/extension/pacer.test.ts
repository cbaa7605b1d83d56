import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Pacer } from './pacer';

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => void vi.useRealTimers());

/** Whether some of many batches in one instant have to wait. */
async function holdsBack(pacer: Pacer) {
  let passed = 0;
  const turns = Array.from({ length: 200 }, () => pacer.turn().then(() => passed++));
  await new Promise(process.nextTick);
  const isHeld = passed < turns.length;
  await Promise.all(turns);
  return isHeld;
}

test('large results wait only while short calls keep coming', async () => {
  const pacer = new Pacer();
  const call = (millis: number) => {
    const startedAt = performance.now();
    vi.advanceTimersByTime(millis);
    pacer.answered(startedAt);
  };
  call(500);
  expect(await holdsBack(pacer)).toBe(false);
  call(1);
  expect(await holdsBack(pacer)).toBe(true);
  vi.advanceTimersByTime(60);
  expect(await holdsBack(pacer)).toBe(false);
});
