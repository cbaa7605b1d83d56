import { Double, ObjectId, serialize } from 'bson';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeValue, encodeDocument, encodeValue, toBson } from './bson-codec';
import { Decimal } from './decimal';
import { TimestampValue } from './temporal';

const scalar = fc.oneof(
  fc.constant(null),
  fc.boolean(),
  fc.integer(),
  fc.integer().map((value) => new Double(value)),
  fc.uint8Array({ minLength: 12, maxLength: 12 }).map((id) => new ObjectId(Buffer.from(id))),
  fc.bigInt({ min: -(2n ** 53n), max: 2n ** 53n }).map((millis) => new TimestampValue(millis * 1000n)),
  fc.string(),
  fc.double({ noNaN: true }),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  fc.string({ unit: 'binary' }),
  fc
    .tuple(fc.bigInt({ min: -(10n ** 35n), max: 10n ** 35n }), fc.nat(40))
    .map(([digits, scale]) => new Decimal(digits, scale))
    .filter(({ unscaled, scale }) => scale > 0 || unscaled % 10n !== 0n),
  fc.constantFrom('NaN', 'Infinity', '-Infinity', '0.00', '1e40').map(Decimal.parse),
);

const name = fc.oneof(fc.string(), fc.string({ unit: 'binary' })).filter((text) => !text.includes('\0'));
const document = fc.array(fc.tuple(name, fc.oneof(scalar, fc.array(scalar)))).map((fields) => new Map(fields));

test('scalars, and lists and documents of them, are written byte for byte as the library writes them', () => {
  const long = Array.from({ length: 1001 }, (_, index) => index);
  fc.assert(
    fc.property(
      fc.oneof(scalar, document, fc.array(document), fc.array(scalar, { maxLength: 120, size: 'max' })),
      (value) => {
        const expected = Buffer.from(serialize(new Map([['', toBson(value)]])));
        expect(encodeValue(value)).toEqual(expected);
        expect(encodeDocument(new Map([['', value]]))).toEqual(expected);
        expect(decodeValue(encodeValue(value))).toEqual(value);
      },
    ),
    {
      seed: 1,
      examples: [[new Decimal(1n, 6176)], [new Decimal(1n, 6177)], [long], [[]], [[-0]], [[1, [[], ['a', 2n]], 'b']]],
    },
  );
});
