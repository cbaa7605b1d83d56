import type { AnswerOf, Calls, EventOf, Failure, RequestOf, Streams } from '@trivium/console-door/api';
import { TriviumError } from '@trivium/errors';

export interface Caller {
  readonly token: string;
  readonly signal?: AbortSignal;
}

export type StreamRequest<Name extends keyof Streams> = Parameters<Streams[Name]>[0];

/** The gateway did not answer, or not to the end. It may have done what was asked all the same. */
export class NoAnswer extends Error {
  constructor() {
    super('The gateway does not answer.');
  }
}

export const errorOf = ({ code, message, ...context }: Failure): TriviumError =>
  new TriviumError(code, message, context);

function noAnswer(): never {
  throw new NoAnswer();
}

const bodyOf = <T>(response: { json(): Promise<T> }): Promise<T> => response.json().catch(noAnswer);

async function post(name: string, request: object, { token, signal }: Caller): Promise<Response> {
  const response = await fetch(`api/${name}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', authorization: `Bearer ${token}` },
    body: JSON.stringify(request),
    signal,
  }).catch(noAnswer);
  const isJson = response.headers.get('content-type')?.includes('json');
  if (isJson && response.ok) return response;
  if (isJson) throw errorOf(await bodyOf<Failure>(response));
  // Any other refusal is a proxy's, which may have passed the request on.
  if (response.status !== 403) throw new NoAnswer();
  throw new TriviumError('PROTOCOL_ERROR', await response.text());
}

export async function call<Name extends keyof Calls>(
  name: Name,
  request: RequestOf<Name>,
  caller: Caller,
): Promise<AnswerOf<Name>> {
  return bodyOf<AnswerOf<Name>>(await post(name, request, caller));
}

export async function stream<Name extends keyof Streams>(
  name: Name,
  request: StreamRequest<Name>,
  caller: Caller,
  onEvent: (event: EventOf<Name>) => void,
): Promise<void> {
  const parse: (line: string) => EventOf<Name> = JSON.parse;
  const { body } = await post(name, request, caller);
  const reader = (body ?? noAnswer()).pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = '';
  for (;;) {
    const { done, value } = await reader.read().catch(noAnswer);
    if (done) return;
    const [first = '', ...others] = value.split('\n');
    const lines = [unfinished + first, ...others];
    unfinished = lines.pop() ?? '';
    for (const line of lines) onEvent(parse(line));
  }
}
