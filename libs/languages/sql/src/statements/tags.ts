import type { AdministrationBody, Statement } from '../syntax/statement';

/** Where the tag is not simply the kind in capitals, as CREATE SOURCE is of `createSource`. */
const administrationTags: Partial<Record<AdministrationBody['kind'], string>> = {
  createNamespace: 'CREATE SCHEMA',
  renameNamespace: 'ALTER SCHEMA',
  dropNamespace: 'DROP SCHEMA',
  useNamespace: 'USE',
  grantOnEntities: 'GRANT',
  revokeOnEntities: 'REVOKE',
  resetAll: 'RESET',
  releaseSavepoint: 'RELEASE',
  rollbackToSavepoint: 'ROLLBACK',
};

const inCapitals = (kind: string): string => kind.replace(/[A-Z]/g, ' $&').toUpperCase();

/** PostgreSQL's command tag for the statement, without a count. */
export function tagOf(statement: Statement): string {
  switch (statement.kind) {
    case 'query':
      return 'SELECT';
    case 'truncate':
      return 'TRUNCATE TABLE';
    case 'createView':
      return statement.freshness ? 'CREATE MATERIALIZED VIEW' : 'CREATE VIEW';
    case 'drop':
      return `DROP ${statement.what}`;
    case 'alter':
      if (statement.alteration.kind === 'addIndex') return 'CREATE INDEX';
      return `${statement.alteration.kind === 'refresh' ? 'REFRESH' : 'ALTER'} ${statement.what}`;
    case 'administration':
      if (statement.body.kind === 'set' && statement.body.changes.every(({ value }) => value === undefined))
        return 'RESET';
      return administrationTags[statement.body.kind] ?? inCapitals(statement.body.kind);
    default:
      return inCapitals(statement.kind);
  }
}
