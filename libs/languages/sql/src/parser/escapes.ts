import { isUtf8 } from 'node:buffer';
import { type Span, TriviumError } from '@trivium/errors';

const controls: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

const escape = /''|((?:\\[0-7]{1,3}|\\x[\da-fA-F]{1,2})+)|\\(u[\da-fA-F]{4}|U[\da-fA-F]{8})|\\([^])/g;

const byteOf = (code: string): number => (code.startsWith('x') ? parseInt(code.slice(1), 16) : parseInt(code, 8));

/** The text of `E'...'`. */
export function unescapeString(written: string, span: Span): string {
  const invalid = (): never => {
    throw new TriviumError('SYNTAX_ERROR', 'The string has an escape that is no character.', { span });
  };
  return written.replace(escape, (_, byteCodes?: string, unicode?: string, character?: string) => {
    if (byteCodes) {
      const bytes = Buffer.from(byteCodes.split('\\').slice(1).map(byteOf));
      return isUtf8(bytes) && !bytes.includes(0) ? bytes.toString() : invalid();
    }
    if (unicode) {
      const code = parseInt(unicode.slice(1), 16);
      return code > 0 && code <= 0x10ffff ? String.fromCodePoint(code) : invalid();
    }
    if (character === undefined) return "'";
    return character.toLowerCase() === 'u' ? invalid() : (controls[character] ?? character);
  });
}
