import { type DocumentFragment, targetOf } from '@trivium/algebra';
import type { FragmentRequest } from '@trivium/contracts';
import { required } from '@trivium/errors';
import type { ModelStore } from '../model-store';
import { Collection } from './catalog';
import { executeCommand, explainCommand } from './commands';
import { migrations } from './format/migrations';
import { changeCollection } from './sql/change';
import { describeCollection } from './sql/describe';
import { withIndexConditions } from './sql/index-conditions';
import { typeMismatchError } from './sql/readings';
import { scanSql } from './sql/scan';
import { writeCollection } from './sql/write';

const commandOf = ({ fragment }: FragmentRequest): DocumentFragment =>
  required(fragment.kind === 'document' ? fragment : undefined, 'command');

/** Collections in PostgreSQL: a table for each, which answers to MongoDB's commands and to SQL. */
export const collectionStore: ModelStore = {
  migrations,
  listEntities: async (db, schema) =>
    (await Collection.names(db, schema)).map((name) => ({ name, kind: 'collection' })),
  describeEntity: (db, schema, name, wantedFields) =>
    describeCollection(new Collection(db, schema, name), wantedFields),
  scan: scanSql,
  filter: withIndexConditions,
  write: (db, write, read) =>
    writeCollection(new Collection(db, targetOf(write).namespace.container, targetOf(write).name), write, read),
  change: (db, { container }, change) =>
    changeCollection(new Collection(db, container, 'entity' in change ? change.entity : ''), change),
  execute: (db, request, read) => executeCommand(db, commandOf(request), read),
  explain: (request, sqlOf) => explainCommand(commandOf(request), sqlOf),
  translateError: typeMismatchError,
};
