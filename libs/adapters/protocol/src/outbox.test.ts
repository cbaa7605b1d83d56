import { expect, test } from 'vitest';
import { Outbox } from './outbox';

test('bulk items wait for each other, and neither kind for the other', async () => {
  const [SMALL, BULK] = [10_000, 100_000];
  const onTheWay: (() => void)[] = [];
  const outbox = new Outbox<string>((_, sent) => onTheWay.push(sent));
  const room = () => [outbox.hasRoomFor(SMALL), outbox.hasRoomFor(BULK)];
  outbox.post('rows', BULK);
  await new Promise(process.nextTick);
  expect(room()).toEqual([true, false]);
  for (let count = 0; count < 150; count++) outbox.post('answer', SMALL);
  onTheWay.shift()!();
  expect(room()).toEqual([false, true]);
  outbox.close();
  expect(room()).toEqual([true, true]);
});
