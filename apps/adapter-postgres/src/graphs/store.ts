import type { GraphOperation } from '@trivium/algebra';
import type { FragmentRequest } from '@trivium/contracts';
import { notSupported, TriviumError } from '@trivium/errors';
import type { ModelStore } from '../model-store';
import { describeEntity, listEntities } from './describe';
import { createGraph } from './format';
import { createIndex, dropIndex, uniquenessError } from './indexes';
import { runOperation, statementOf } from './operations';
import { typeMismatchError, scanSql } from './scan';
import { addSummary } from './summary';
import { writeTable } from './table-writes';

function operationOf({ fragment }: FragmentRequest): [schema: string, operation: GraphOperation] {
  if (fragment.kind === 'graph') return [fragment.namespace.container, fragment.operation];
  throw new TriviumError('PROTOCOL_ERROR', `A graph cannot run a ${fragment.kind} fragment.`);
}

/** Keeps a property graph in a schema. */
export const graphStore: ModelStore = {
  migrations: [createGraph, addSummary],
  oldestUsableFormat: 1,
  listEntities,
  describeEntity,
  scan: scanSql,
  write: writeTable,

  async change(db, { container, name }, change) {
    if (change.kind === 'createGraphIndex') return createIndex(db, container, change.index, change.ifNotExists);
    if (change.kind === 'dropGraphIndex') return dropIndex(db, container, change.name, change.unique, change.ifExists);
    throw notSupported(`Defining, altering, truncating or dropping a table in the graph namespace "${name}"`, {
      hint: 'Use Cypher.',
    });
  },

  execute: (db, request) => runOperation(db, ...operationOf(request)),

  explain(request) {
    const [schema, operation] = operationOf(request);
    return operation.kind === 'change' ? 'Apply the changes in bulk' : statementOf(schema, operation).text;
  },

  translateError: (error) => typeMismatchError(error) ?? uniquenessError(error),
};
