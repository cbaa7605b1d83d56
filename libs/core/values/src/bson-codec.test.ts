import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeValue, encodeDocument, encodeValue } from './bson-codec';

const scalar = fc.oneof(
  fc.constant(null),
  fc.integer(),
  fc.double({ noNaN: true }),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  fc.string({ unit: 'binary' }),
);

test('scalars and lists of them are written byte for byte as the library writes them', () => {
  const long = Array.from({ length: 1001 }, (_, index) => index);
  fc.assert(
    fc.property(fc.oneof(scalar, fc.array(scalar, { maxLength: 120, size: 'max' })), (value) => {
      expect(encodeValue(value)).toEqual(encodeDocument(new Map([['', value]])));
      expect(decodeValue(encodeValue(value))).toEqual(value);
    }),
    { seed: 1, examples: [[long], [[]], [[-0]], [[1, [[], ['a', 2n]], 'b']]] },
  );
});
