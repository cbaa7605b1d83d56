import type { Alteration } from '@trivium/algebra';
import { notSupported, TriviumError } from '@trivium/errors';
import { documentOf } from '@trivium/values';
import type { EntityChange } from '../../model-store';
import type { Collection } from '../catalog';
import { createIndexes, dropIndexes } from '../indexes';

async function alter(collection: Collection, alteration: Alteration): Promise<void> {
  if (alteration.kind === 'rename') return collection.rename(alteration.to);
  if (alteration.kind !== 'addIndex' && alteration.kind !== 'dropIndex') {
    throw notSupported('Changing the columns or constraints of a collection', {
      hint: 'Its fields come and go with its documents.',
    });
  }
  const { indexes } = await collection.lockedDefinition();
  const exists = (name: string): boolean => indexes.some(({ specification }) => specification.get('name') === name);
  if (alteration.kind === 'dropIndex')
    return alteration.ifExists && !exists(alteration.name) ? undefined : dropIndexes(collection, alteration.name);
  const { fields, unique, method } = alteration.index;
  if (method !== undefined && method !== 'btree') throw notSupported(`A ${method} index on a collection`);
  const key = new Map(fields.map(({ name, descending }) => [name, descending ? -1 : 1]));
  const name = alteration.index.name ?? [...key].flat().join('_');
  if (!exists(name)) return createIndexes(collection, [documentOf({ key, name, unique: unique || undefined })]);
  if (!alteration.ifNotExists) throw new TriviumError('ALREADY_EXISTS', `The index "${name}" already exists.`);
}

/** SQL's DDL on a collection. */
export async function changeCollection(collection: Collection, change: EntityChange): Promise<void> {
  switch (change.kind) {
    case 'dropEntity':
      return change.ifExists && !(await collection.definition()) ? undefined : collection.drop();
    case 'truncate':
      return collection.truncate();
    case 'alterEntity':
      return alter(collection, change.alteration);
    default:
      throw notSupported('A table or a graph index in a document namespace', {
        hint: 'Use db.createCollection() in MQL.',
      });
  }
}
