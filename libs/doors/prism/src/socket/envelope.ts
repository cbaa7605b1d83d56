import { toTriviumError } from '@trivium/errors';
import { framed, malformed, Reader, tags, Writer } from '@trivium/prism-wire';
import { Request, Response } from '@trivium/protocol/prism';

const boundRequests = ['executeIndexed', 'executeIndexedBatch', 'executeNamed'] as const;

/** The body of a Request. One that holds parameters stays encoded until the connection's dialect reads it. */
export type Question =
  | Exclude<
      NonNullable<Request['type']>,
      { $case: `execute${'IndexedStatement' | 'IndexedStatementBatch' | 'NamedStatement'}Request` }
    >
  | { readonly $case: (typeof boundRequests)[number]; readonly value: Buffer };

/** The body of a Response. One that holds a frame is already encoded. */
export type Answer = NonNullable<Response['type']> | { readonly tag: number; readonly encoded: Buffer };

export function requestIdOf(message: Buffer): bigint {
  const reader = new Reader(message);
  return reader.seek(tags.request.id, message.length) ? BigInt.asUintN(64, reader.int64()) : 0n;
}

/** Undefined for a request of a kind that we do not know. */
export function decodeQuestion(message: Buffer): Question | undefined {
  const reader = new Reader(message);
  for (const $case of boundRequests) {
    if (reader.find(tags.request[$case], 0, message.length)) return { $case, value: reader.bytes(message.length) };
  }
  try {
    const { type } = Request.decode(message);
    switch (type?.$case) {
      case 'executeIndexedStatementRequest':
      case 'executeIndexedStatementBatchRequest':
      case 'executeNamedStatementRequest':
        return undefined;
      default:
        return type;
    }
  } catch (error) {
    throw malformed(error);
  }
}

export const failure = (thrown: unknown): Answer => ({
  $case: 'errorResponse',
  value: { message: toTriviumError(thrown).toText() },
});

export function encodeAnswer(id: bigint, answer: Answer, last = true): Buffer {
  if ('$case' in answer) return framed(Response.encode({ id, last, type: answer }).finish());
  const head = new Writer(64);
  head.bigint(tags.response.id, id);
  head.integer(tags.response.last, Number(last));
  // A length is a varint too, so the frame that it measures need not be copied behind it.
  head.integer(answer.tag, answer.encoded.length);
  return framed(head.finish(), answer.encoded);
}
