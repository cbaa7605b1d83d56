import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { didYouMean, messageOf } from '@trivium/errors';
import { badSetup } from './bad-setup';

/** Editors on Windows save UTF-16 and byte-order marks. Without a mark, the zero half of an ASCII character tells. */
function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xfe && second === 0xff) || first === 0) return decode(Buffer.from(bytes).swap16());
  const isUtf16 = (first === 0xff && second === 0xfe) || second === 0;
  if (isUtf16 || isUtf8(bytes)) return new TextDecoder(isUtf16 ? 'utf-16le' : 'utf-8', { fatal: true }).decode(bytes);
  // Without `stream`, Node 20 reads Windows-1252 as Latin-1, which has no euro sign.
  return new TextDecoder('windows-1252').decode(bytes, { stream: true });
}

/** `http-port`, `httpPort` and `HTTP_PORT` are the same key. */
const folded = (key: string): string => key.toLowerCase().replace(/[-_]/g, '');

/** JSON is YAML too. Every scalar stays text, so that a password such as 0123 or 1e3 is not taken for a number. */
async function parse(path: string): Promise<unknown> {
  const { parseDocument, LineCounter } = await import('yaml');
  const lineCounter = new LineCounter();
  const options = { schema: 'failsafe', customTags: ['null' as const], prettyErrors: false, lineCounter };
  const document = parseDocument(decode(readFileSync(path)).replace(/\r\n?/g, '\n'), options);
  const [error] = document.errors;
  // The library's own message would quote the line, which may hold a secret.
  if (error) throw new Error(`line ${lineCounter.linePos(error.pos[0]).line}: ${error.message}`);
  return document.toJS({ mapAsMap: true });
}

function textOf(key: string, value: unknown): string {
  if (typeof value === 'string') return value;
  if (value instanceof Map && key === 'adapters') return Array.from(value, (entry) => entry.join('=')).join(',');
  throw new Error(`"${key}" must be a single value`);
}

/** The file's values as text, by the names of their flags. */
export async function readConfigFile(path: string, names: readonly string[]): Promise<Map<string, string>> {
  const values = new Map<string, string>();
  try {
    const content = (await parse(path)) ?? new Map();
    if (!(content instanceof Map)) throw new Error('it must hold keys and values');
    for (const [key, value] of content) {
      const name = names.find((each) => folded(each) === folded(String(key)));
      if (!name) throw new Error(`there is no setting "${key}". ${didYouMean(String(key), names) ?? ''}`.trim());
      if (values.has(name)) throw new Error(`"${name}" is set twice`);
      if (value !== null) values.set(name, textOf(name, value));
    }
  } catch (error) {
    throw badSetup(`Cannot use the configuration file ${path}: ${messageOf(error)}`);
  }
  return values;
}
