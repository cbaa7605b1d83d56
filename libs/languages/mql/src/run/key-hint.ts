import type { KeyHint } from '@trivium/contracts';
import { asDocument, asDocuments, heapSize, isFlag, sqlSpellings } from '@trivium/documents';
import { type Document, documentOf, isDocument, isList, type Value } from '@trivium/values';
import { merged } from '../methods/options';

const MAX_KEY_BYTES = 8 * 2 ** 20;

/** A read that keeps at least the documents that a SQL join will use. */
export function narrowedTo(command: Document, { fields = [], rows }: KeyHint): Document {
  const tests = fields.flatMap((field, index): [string, Value][] => {
    const keys = rows.flatMap((row) => sqlSpellings(row[index] ?? null));
    const isPlain = !/^\$|\./.test(field) && !keys.some((key) => isList(key) || isDocument(key));
    return isPlain ? [[field, documentOf({ $in: keys })]] : [];
  });
  const filter = new Map(tests);
  if (filter.size === 0 || heapSize(filter) > MAX_KEY_BYTES) return command;
  if (command.has('pipeline')) {
    return merged(
      command,
      documentOf({ pipeline: [...asDocuments(command.get('pipeline')), documentOf({ $match: filter })] }),
    );
  }
  // The filter of a find comes before its paging, and before any field that its projection computes.
  const computes = ![...asDocument(command.get('projection') ?? new Map())].every(
    ([name, value]) => isFlag(value) && !name.endsWith('$'),
  );
  if (computes || command.has('skip') || command.has('limit')) return command;
  return merged(command, documentOf({ filter: documentOf({ $and: [command.get('filter') ?? new Map(), filter] }) }));
}
