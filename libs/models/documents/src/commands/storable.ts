import { TriviumError } from '@trivium/errors';
import { BSONRegExp, type Document, encodeDocument, isDocument, isList, ObjectId, type Value } from '@trivium/values';
import { invalid } from '../errors';
import { isOperatorDocument } from '../values/expect';
import { valueKey } from '../values/key';
import { bsonTypeOf, heapSize } from '../values/types';

const MAX_DOCUMENT_BYTES = 16 * 2 ** 20;
const MAX_DEPTH = 180;

/** With `_id` first, as MongoDB keeps it. */
export function withId(document: Document): Document {
  const [first] = document.keys();
  return first === '_id' ? document : new Map([['_id', document.has('_id') ? null : new ObjectId()], ...document]);
}

function checkNesting(value: Value, depth: number): void {
  if (!isList(value) && !isDocument(value)) return;
  if (depth > MAX_DEPTH) throw new TriviumError('LIMIT_EXCEEDED', `A document nests at most ${MAX_DEPTH} levels deep.`);
  for (const [name, inner] of value.entries()) {
    if (typeof name === 'string' && name.includes('\0'))
      throw invalid('A field name may not hold the character U+0000.');
    checkNesting(inner, depth + 1);
  }
}

/** Refuses what MongoDB would not store. */
export function checkStorable(document: Document): Document {
  const id = document.get('_id');
  if (isList(id) || id instanceof BSONRegExp) throw invalid(`The _id may not be of type ${bsonTypeOf(id)}.`);
  if (isDocument(id) && [...id].some((field) => isOperatorDocument(new Map([field])))) {
    throw invalid('The _id may not have a field whose name starts with $.');
  }
  checkNesting(document, 1);
  // The estimate is never under a third of the true size, which is dearer to take.
  const size = heapSize(document) * 3 > MAX_DOCUMENT_BYTES ? encodeDocument(document).length : 0;
  if (size <= MAX_DOCUMENT_BYTES) return document;
  throw new TriviumError('LIMIT_EXCEEDED', `A document of ${size} bytes is over the limit of 16 MB.`);
}

export function checkSameId(before: Document, after: Document): Document {
  if (!before.has('_id') || valueKey(before.get('_id')) === valueKey(after.get('_id'))) return after;
  throw new TriviumError('CONSTRAINT_VIOLATION', 'The update would change the immutable field "_id".');
}
