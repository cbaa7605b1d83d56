import type { IncomingMessage } from 'node:http';
import { TriviumError } from '@trivium/errors';
import { requireMemoryToParse } from '@trivium/resources';
import type { ZodType } from 'zod';

const BYTES_PER_TOKEN = 40;

const malformed = (message: string): TriviumError => new TriviumError('PROTOCOL_ERROR', message);

/** A body over the limit is dropped as it arrives, so that its sender still gets the answer. */
export async function readJson(request: IncomingMessage, maxBytes: number): Promise<unknown> {
  // Another site's form cannot send this type, and its scripts must ask first.
  if (!request.headers['content-type']?.startsWith('application/json')) {
    throw malformed('The request must be application/json.');
  }
  const body: AsyncIterable<Buffer> = request;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size <= maxBytes) chunks.push(chunk);
  }
  if (size > maxBytes) throw new TriviumError('LIMIT_EXCEEDED', `The request is over the limit of ${maxBytes} bytes.`);
  const text = Buffer.concat(chunks).toString();
  requireMemoryToParse(text, 'javascript', BYTES_PER_TOKEN);
  try {
    return JSON.parse(text);
  } catch {
    throw malformed('The request is not valid JSON.');
  }
}

export function shaped<T>(shape: ZodType<T>, body: unknown): T {
  const { success, data, error } = shape.safeParse(body);
  if (success) return data;
  throw malformed(error.issues.map(({ path, message }) => [...path, message].join(': ')).join('. '));
}
