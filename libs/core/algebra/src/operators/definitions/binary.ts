import { types } from '@trivium/values';
import { cast } from '../coerce';
import { type Definition, defineOperators, fn, sugar } from '../operator';

const encodings = ['hex', 'base64', 'escape'];
const utf8 = ['utf8', 'utf-8'];

const hash = (bits: number): Definition => ({
  ...fn(`SHA${bits}(bytes)`, `The SHA-${bits} hash.`, ['value'], types.binary),
  coerce: (args) => args.map((arg) => cast(arg, types.binary)),
});

const inBase = (name: string, base: string): Definition => ({
  ...fn(`${name}(n)`, `An integer in ${base}, a negative one as its two's complement.`, ['value']),
  coerce: (args) => args.map((arg) => cast(arg, arg.type.kind === 'bigint' ? types.bigint : types.integer)),
});

export const binaryOperators = defineOperators('STRING', {
  encode: fn('ENCODE(bytes, format)', "Bytes as text: 'hex', 'base64' or 'escape'.", ['binary', encodings]),
  decode: { ...fn('DECODE(s, format)', 'The reverse of ENCODE.', ['text', encodings], types.binary), canFail: true },
  convert_to: sugar("CONVERT_TO(s, 'UTF8')", 'The bytes of a text.', ['text', utf8], (_, text) =>
    cast(text, types.binary),
  ),
  convert_from: {
    ...fn("CONVERT_FROM(bytes, 'UTF8')", 'The text that the bytes spell.', ['binary', utf8]),
    canFail: true,
  },
  get_byte: {
    ...fn('GET_BYTE(bytes, n)', 'The nth byte, from 0.', ['binary', 'integer'], types.integer),
    canFail: true,
  },
  subbytes: {
    ...fn('SUBSTRING(bytes FROM start [FOR n])', 'Some of the bytes.', ['binary', 'integer', 'integer'], types.binary),
    internal: true,
    optional: 1,
    canFail: true,
  },
  md5_of_bytes: { ...fn('MD5(bytes)', 'The MD5 hash.', ['binary']), internal: true },
  crc32: fn('CRC32(bytes)', 'The CRC-32 checksum.', ['binary'], types.bigint),
  sha224: hash(224),
  sha256: hash(256),
  sha384: hash(384),
  sha512: hash(512),
  to_hex: inBase('TO_HEX', 'hexadecimal'),
  to_oct: inBase('TO_OCT', 'octal'),
  to_bin: inBase('TO_BIN', 'binary'),
  gen_random_uuid: {
    ...fn('GEN_RANDOM_UUID()', 'A random UUID, of version 4.', [], types.uuid),
    aliases: ['uuid', 'uuidv4', 'uuid_generate_v4'],
    deterministic: false,
  },
});
