import { isErrorCode, TriviumError } from '@trivium/errors';
import type { Document } from '@trivium/values';
import { asText } from '../values/expect';

/** For an entry of a reply's `writeErrors`. */
export function errorOf(writeError: Document): TriviumError {
  const [name, hint] = [writeError.get('codeName'), writeError.get('hint')];
  const code = typeof name === 'string' && isErrorCode(name) ? name : 'SOURCE_ERROR';
  const message = asText(writeError.get('errmsg')).replace(/[^.]$/, '$&.');
  return new TriviumError(code, message, { hint: typeof hint === 'string' ? hint : undefined });
}
