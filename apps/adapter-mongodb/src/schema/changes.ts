import type { Alteration, SchemaFragment } from '@trivium/algebra';
import { type ErrorCode, hasCode, notSupported, TriviumError } from '@trivium/errors';
import { throwWriteError } from '../driver/errors';
import type { Command } from '../driver/concerns';
import type { Runner } from '../driver/runner';
import { Catalog } from './catalog';
import { assertVisible } from './names';

const SERVER_DATABASES = ['admin', 'config', 'local'];

interface Step {
  readonly command: Command;
  readonly database?: string;
  /** The failure that IF EXISTS or IF NOT EXISTS forgives. */
  readonly forgiven?: ErrorCode;
}

function alterationStep(database: string, entity: string, alteration: Alteration): Step {
  switch (alteration.kind) {
    case 'rename':
      assertVisible(alteration.to);
      return {
        database: 'admin',
        command: { renameCollection: `${database}.${entity}`, to: `${database}.${alteration.to}` },
      };
    case 'addIndex': {
      const { name, fields, unique, method } = alteration.index;
      if (method && method.toLowerCase() !== 'btree') throw notSupported(`An index USING ${method} on a collection`);
      const key = new Map(fields.map((field) => [field.name, field.descending ? -1 : 1]));
      const indexes = [{ key, name: name ?? [...key].flat().join('_'), unique }];
      return {
        command: { createIndexes: entity, indexes },
        forgiven: alteration.ifNotExists ? 'ALREADY_EXISTS' : undefined,
      };
    }
    case 'dropIndex':
      // To the server this name means every index.
      if (alteration.name === '*') throw new TriviumError('UNKNOWN_OBJECT', 'There is no index "*".');
      return {
        command: { dropIndexes: entity, index: alteration.name },
        forgiven: alteration.ifExists ? 'UNKNOWN_OBJECT' : undefined,
      };
    default:
      throw notSupported('Changing the columns or constraints of a collection', {
        hint: 'Its documents need no schema: write them as they should be.',
      });
  }
}

/** Undefined for a new namespace, as MongoDB makes a database with its first collection. */
export function stepOf({ namespace, change }: SchemaFragment): Step | undefined {
  if ('entity' in change) assertVisible(change.entity);
  switch (change.kind) {
    case 'createNamespace':
      if (namespace.model !== 'document') throw notSupported(`A ${namespace.model} namespace in MongoDB`);
      return undefined;
    case 'dropNamespace':
      return { command: { dropDatabase: 1 } };
    case 'dropEntity':
      return { command: { drop: change.entity }, forgiven: change.ifExists ? 'UNKNOWN_ENTITY' : undefined };
    case 'truncate':
      return { command: { delete: change.entity, deletes: [{ q: {}, limit: 0 }] } };
    case 'alterEntity':
      return alterationStep(namespace.container, change.entity, change.alteration);
    default:
      throw notSupported('A table or a graph in MongoDB', { hint: 'Create a collection with db.createCollection().' });
  }
}

export async function changeSchema(fragment: SchemaFragment, runner: Runner): Promise<void> {
  const { container } = fragment.namespace;
  const step = stepOf(fragment);
  if (!step) {
    // Dropping the namespace drops the database, so it must not be anyone else's.
    const isTaken =
      SERVER_DATABASES.includes(container.toLowerCase()) ||
      (await new Catalog(runner, container).entities()).length > 0;
    if (isTaken) throw new TriviumError('ALREADY_EXISTS', `The database "${container}" already exists at the source.`);
    return;
  }
  try {
    throwWriteError(await runner.command(step.database ?? container, step.command, true));
  } catch (error) {
    if (!step.forgiven || !hasCode(error, step.forgiven)) throw error;
  }
}
