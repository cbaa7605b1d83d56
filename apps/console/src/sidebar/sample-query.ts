import type { Entity, Query } from '@trivium/console-door/api';
import { quoted } from '@trivium/errors';

/** A first look at an entity, in the language of its model. */
export function sampleQuery(namespace: string, { name, kind }: Entity): Query {
  switch (kind) {
    case 'collection':
      return { namespace, language: 'mongo', text: `db.getCollection(${JSON.stringify(name)}).find({}).limit(100)` };
    case 'label':
      return { namespace, language: 'cypher', text: `MATCH (n:${quoted(name, '`')}) RETURN n LIMIT 50` };
    case 'relationship':
      return { namespace, language: 'cypher', text: `MATCH (a)-[r:${quoted(name, '`')}]->(b) RETURN a, r, b LIMIT 50` };
    default:
      return { namespace, language: 'sql', text: `SELECT * FROM ${quoted(name, '"')} LIMIT 100` };
  }
}
