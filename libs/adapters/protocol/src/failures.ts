import type { SourceOptions } from '@trivium/algebra';
import { isErrorCode, toTriviumError, TriviumError } from '@trivium/errors';
import type { Failure } from '@trivium/protocol/adapter';

export function toFailure({ code, message, context }: TriviumError): Failure {
  const { hint, span, details = {} } = context;
  return { code, message, hint, span, details: new Map(Object.entries(details)) };
}

/** A code from a newer adapter is still an error of its source. */
export const fromFailure = ({ code, message, hint, span, details }: Failure): TriviumError =>
  new TriviumError(isErrorCode(code) ? code : 'SOURCE_ERROR', message, {
    hint,
    span,
    details: details.size > 0 ? Object.fromEntries(details) : undefined,
  });

const SECRET_NAME = /pass|pwd|secret|token|credential|authorization|(?:api|access|private|ssl).?key|^key$/i;

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Whole values under a telling name, and the passwords inside URLs and connection strings. */
function secretsIn(options: SourceOptions): string[] {
  const secrets = Object.entries(options).flatMap(([name, value]) => {
    if (SECRET_NAME.test(name)) return [value];
    const settings = [...value.matchAll(/(?:^|[?&;\s])([\w.-]+)=([^&;\s]+)/g)];
    const named = settings.map(([, setting = '', text = '']) => (SECRET_NAME.test(setting) ? text : ''));
    return [/:\/\/[^:/@]*:(.+)@/.exec(value)?.[1] ?? '', ...named];
  });
  const spellings = secrets.flatMap((secret) => [secret, percentDecoded(secret)]);
  return spellings.filter(Boolean).sort((left, right) => right.length - left.length);
}

export type Redactor = (thrown: unknown) => TriviumError;

/** Drivers quote their connection strings in errors. This gives such errors without the source's secrets. */
export function redactorFor(options: SourceOptions): Redactor {
  const patterns = secretsIn(options).map((secret) => {
    const escaped = secret.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    // A short secret is also part of ordinary words, and masking those would give it away.
    return new RegExp(secret.length < 8 ? `(?<!\\w)${escaped}(?!\\w)` : escaped, 'g');
  });
  const mask = (text: string): string => patterns.reduce((masked, pattern) => masked.replace(pattern, '***'), text);
  return (thrown) => {
    const { code, message, context } = toTriviumError(thrown);
    return new TriviumError(code, mask(message), {
      ...context,
      hint: context.hint && mask(context.hint),
      cause: undefined,
    });
  };
}
