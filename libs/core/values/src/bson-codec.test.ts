import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeValue, encodeDocument, encodeValue } from './bson-codec';
import { Decimal } from './decimal';

const scalar = fc.oneof(
  fc.constant(null),
  fc.integer(),
  fc.double({ noNaN: true }),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  fc.string({ unit: 'binary' }),
  fc
    .tuple(fc.bigInt({ min: -(10n ** 35n), max: 10n ** 35n }), fc.nat(40))
    .map(([digits, scale]) => new Decimal(digits, scale))
    .filter(({ unscaled, scale }) => scale > 0 || unscaled % 10n !== 0n),
  fc.constantFrom('NaN', 'Infinity', '-Infinity', '0.00', '1e40').map(Decimal.parse),
);

test('scalars and lists of them are written byte for byte as the library writes them', () => {
  const long = Array.from({ length: 1001 }, (_, index) => index);
  fc.assert(
    fc.property(fc.oneof(scalar, fc.array(scalar, { maxLength: 120, size: 'max' })), (value) => {
      expect(encodeValue(value)).toEqual(encodeDocument(new Map([['', value]])));
      expect(decodeValue(encodeValue(value))).toEqual(value);
    }),
    {
      seed: 1,
      examples: [[new Decimal(1n, 6176)], [new Decimal(1n, 6177)], [long], [[]], [[-0]], [[1, [[], ['a', 2n]], 'b']]],
    },
  );
});
