import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { Channel, HEADER_BYTES } from './channel';

function message(type: string, body: Buffer): Buffer {
  const header = Buffer.alloc(HEADER_BYTES, type);
  header.writeUInt32BE(4 + body.length, 1);
  return Buffer.concat([header, body]);
}

const rows = Buffer.concat([message('D', Buffer.alloc(100_000, 1)), message('D', Buffer.alloc(10, 2))]);
const answer = Buffer.concat([rows, message('Z', Buffer.from('I'))]);

test.for([1, 4, 5, 50_000, 100_004])('a reply cut at byte %i arrives whole, and leaves the socket flowing', (cut) => {
  const socket = new PassThrough();
  const reply = new Channel(socket).request(Buffer.alloc(0));
  for (const chunk of [answer.subarray(0, cut), answer.subarray(cut)]) socket.emit('data', chunk);
  const block = reply.takeRows();
  expect([reply.isDone, block?.length, block?.data.equals(rows), socket.isPaused()]).toEqual([true, 2, true, false]);
});
