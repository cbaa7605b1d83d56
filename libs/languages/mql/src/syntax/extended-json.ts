import { asOptions, asText, convertTo, regexOf } from '@trivium/documents';
import { Code, type Document, MaxKey, MinKey, type Value } from '@trivium/values';
import { binaryOf, dateOf, timestampOf, uuidOf } from './constructors';

const wrappers = new Map<string, (content: Value) => Value>(
  Object.entries({
    $oid: (text) => convertTo('objectId', text),
    $numberInt: (text) => convertTo('int', text),
    $numberLong: (text) => convertTo('long', text),
    $numberDouble: (text) => (/^-0(\.0+)?$/.test(asText(text)) ? -0 : convertTo('double', text)),
    $numberDecimal: (text) => convertTo('decimal', text),
    $date: dateOf,
    $uuid: uuidOf,
    $symbol: asText,
    $code: (text) => new Code(asText(text)),
    $minKey: () => new MinKey(),
    $maxKey: () => new MaxKey(),
    $undefined: () => null,
    $binary(content) {
      const parts = asOptions(content, ['base64', 'subType']);
      return binaryOf(Number(`0x${asText(parts.get('subType'))}`), parts.get('base64'), 'base64');
    },
    $timestamp(content) {
      const parts = asOptions(content, ['t', 'i']);
      return timestampOf(parts.get('t'), parts.get('i'));
    },
    $regularExpression(content) {
      const parts = asOptions(content, ['pattern', 'options']);
      return regexOf(asText(parts.get('pattern')), asText(parts.get('options')));
    },
  } satisfies Record<string, (content: Value) => Value>),
);

/** The value that a document such as `{$oid: '...'}` stands for, or else the document. */
export function fromExtendedJson(document: Document): Value {
  if (document.size === 2 && typeof document.get('$binary') === 'string' && document.has('$type')) {
    return binaryOf(Number(`0x${asText(document.get('$type'))}`), document.get('$binary'), 'base64');
  }
  const [[name, content] = ['', null]] = document;
  const unwrap = document.size === 1 ? wrappers.get(name) : undefined;
  return unwrap ? unwrap(content) : document;
}
