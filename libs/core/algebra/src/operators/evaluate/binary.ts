import { isUtf8 } from 'node:buffer';
import { createHash, randomUUID } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { TriviumError } from '@trivium/errors';
import type { Value } from '@trivium/values';
import { invalidArgument } from './errors';
import type { Implementations, Operands } from './operands';
import { readHex, unescapeBytes } from './postgres-cast';

const escapeByte = (byte: number): string => {
  if (byte === 0 || byte > 0x7f) return `\\${byte.toString(8).padStart(3, '0')}`;
  return String.fromCharCode(byte).replace('\\', '\\\\');
};

function readBase64(text: string): Buffer {
  const digits = text.replace(/\s/g, '');
  if (digits.length % 4 === 0 && /^[A-Za-z\d+/]*={0,2}$/.test(digits)) return Buffer.from(digits, 'base64');
  throw new TriviumError('INVALID_VALUE', 'The text is not base64.');
}

const hash = (a: Operands): Value => createHash(a.signature.operator).update(a.bytes(0)).digest();

const inBase =
  (base: number) =>
  (a: Operands): Value =>
    BigInt.asUintN(a.type(0).kind === 'bigint' ? 64 : 32, a.bigint(0)).toString(base);

export const binaryImplementations: Implementations = {
  encode(a) {
    if (a.text(1) === 'escape') return Array.from(a.bytes(0), escapeByte).join('');
    // As in PostgreSQL, base64 comes in lines.
    return a.text(1) === 'hex'
      ? a.bytes(0).toString('hex')
      : a
          .bytes(0)
          .toString('base64')
          .replace(/[^=]{76}/g, '$&\n');
  },
  decode(a) {
    if (a.text(1) === 'escape') return unescapeBytes(a.text(0));
    return a.text(1) === 'hex' ? readHex(a.text(0)) : readBase64(a.text(0));
  },
  convert_from(a) {
    if (isUtf8(a.bytes(0)) && !a.bytes(0).includes(0)) return a.bytes(0).toString();
    throw new TriviumError('INVALID_VALUE', 'The bytes are not text in UTF-8.');
  },
  get_byte(a) {
    const byte = a.bytes(0)[a.number(1)];
    if (byte === undefined) throw invalidArgument(`There is no byte ${a.number(1)}.`);
    return byte;
  },
  subbytes(a) {
    const start = a.number(1) - 1;
    const length = a.number(2, Infinity);
    if (length < 0) throw invalidArgument('The length of a substring cannot be negative.');
    return a.bytes(0).subarray(Math.max(0, start), Math.max(0, start + length));
  },
  md5_of_bytes: (a) => createHash('md5').update(a.bytes(0)).digest('hex'),
  crc32: (a) => BigInt(crc32(a.bytes(0))),
  sha224: hash,
  sha256: hash,
  sha384: hash,
  sha512: hash,
  to_hex: inBase(16),
  to_oct: inBase(8),
  to_bin: inBase(2),
  gen_random_uuid: () => randomUUID(),
};
