import { documentOf, encodeDocument, isDocument } from '@trivium/values';
import { malformed, within } from '../errors';
import { asDocument, asOptions, asText, isOperatorDocument } from '../values/expect';
import { withField } from '../values/paths';
import { bytesOf, isNullish, type Maybe } from '../values/types';
import { type Operator, type Operators, strict } from './operator';

/** The name that `$setField` and `$unsetField` take: a constant, which may hold dots and, inside `$literal`, a dollar. */
function constantName(field: Maybe): string {
  const literal = isDocument(field) ? field.get('$literal') : undefined;
  if (literal === undefined && asText(field).startsWith('$')) throw malformed('The field must be a constant.');
  return asText(literal ?? field);
}

const setField =
  (needed: readonly string[]): Operator =>
  (operand, site) => {
    const options = asOptions(operand, needed);
    const name = constantName(options.get('field'));
    const value = site.compile(options.get('value'));
    return strict(1, ([input], _collation, scope) => withField(asDocument(input), [name], scope.embed(value(scope))))(
      [options.get('input') ?? null],
      site,
    );
  };

export const objectOperators: Operators = {
  $objectToArray: strict(1, ([document]) => Array.from(asDocument(document), ([k, v]) => documentOf({ k, v }))),
  $bsonSize: strict(1, ([document]) => encodeDocument(asDocument(document)).length),
  $binarySize: strict(1, ([value]) => bytesOf(value)?.length ?? Buffer.byteLength(asText(value))),
  $setField: setField(['field', 'input', 'value']),
  $unsetField: setField(['field', 'input']),

  $getField(operand, site) {
    const isShort = !isDocument(operand) || isOperatorDocument(operand);
    const options = isShort
      ? documentOf({ field: operand, input: '$$CURRENT' })
      : asOptions(operand, ['field', 'input']);
    const field = site.compile(options.get('field'));
    const input = site.compile(options.get('input'));
    return (scope) => {
      const name = within(site.name, () => asText(field(scope)));
      const document = input(scope);
      return isDocument(document) ? document.get(name) : isNullish(document) ? document : undefined;
    };
  },
};
