import type { Limits, PreparedStatement, Result, Session } from '@trivium/contracts';
import { CATALOG_NAME, countOf, type Statement, Statements } from '@trivium/door-kit';
import { notSupported, TriviumError } from '@trivium/errors';
import type { Command, ConnectionProperties, MetadataQuery, Outcome, Response } from './messages';
import { queryMetadata } from './metadata/operations';
import { databaseProperties, READ_COMMITTED } from './metadata/properties';
import { fetchFrame, nextFrame, type Progress, progressOf, readFrame, skipTo } from './paging';

/** Avatica's requests on one session. A lost statement is always an error: Python and Go ignore the flag for it. */
export class Connection {
  private readonly statements: Statements<Progress>;
  private isReadOnly = false;

  constructor(
    private readonly session: Session,
    limits: Limits,
  ) {
    this.statements = new Statements(limits);
  }

  async run(command: Command): Promise<Response> {
    const { session, statements } = this;
    switch (command.kind) {
      case 'connectionSync':
        return { kind: command.kind, properties: await this.sync(command.properties) };
      case 'databaseProperties':
        return { kind: command.kind, properties: databaseProperties(session.metadata) };
      case 'commit':
      case 'rollback':
        await session[command.kind]();
        return { kind: command.kind };
      case 'metadata':
        return this.describe(command.query);
      case 'createStatement':
        return { kind: command.kind, statementId: statements.create(progressOf(undefined)).id };
      case 'closeStatement':
        await statements.close(command.statementId);
        return { kind: command.kind };
      case 'prepare': {
        const { sql, maxRows } = command;
        const prepared = await this.prepare(sql);
        const signature = { sql, columns: prepared.shape?.columns, parameters: prepared.parameters };
        return { kind: command.kind, statementId: statements.create(progressOf(sql, maxRows), prepared).id, signature };
      }
      case 'prepareAndExecute': {
        const statement = await this.restart(command.statementId, progressOf(command.sql, command.maxRows));
        return this.answer(statement, await this.execute(command.sql), command.frameRows);
      }
      case 'execute': {
        const statement = await this.restart(command.statementId);
        const prepared = this.permitted(statement.requirePrepared());
        return this.answer(statement, await prepared.execute(command.parameters), command.frameRows);
      }
      case 'prepareAndExecuteBatch': {
        const { id } = await this.restart(command.statementId);
        const counts: bigint[] = [];
        for (const sql of command.sqlCommands) counts.push(await countOf(await this.execute(sql)));
        return { kind: 'executeBatch', statementId: id, counts };
      }
      case 'executeBatch': {
        const statement = await this.restart(command.statementId);
        const counts = await this.permitted(statement.requirePrepared()).executeBatch(command.batch);
        return { kind: command.kind, statementId: statement.id, counts };
      }
      case 'fetch': {
        const statement = statements.get(command.statementId);
        return { kind: command.kind, frame: await fetchFrame(statement, command.offset, command.frameRows) };
      }
      case 'syncResults':
        return {
          kind: command.kind,
          moreResults: await this.reopen(command.statementId, command.query, command.offset),
        };
    }
  }

  private async sync(wanted: ConnectionProperties): Promise<Required<ConnectionProperties>> {
    const { session } = this;
    if ((wanted.transactionIsolation ?? 0) > READ_COMMITTED) throw notSupported('An isolation above read committed');
    if (wanted.catalog && wanted.catalog !== CATALOG_NAME) {
      throw new TriviumError('UNKNOWN_OBJECT', `The only catalog is "${CATALOG_NAME}".`);
    }
    const { autoCommit = session.settings.autoCommit, readOnly = this.isReadOnly, schema } = wanted;
    // In JDBC, turning auto-commit on commits.
    if (autoCommit && !session.settings.autoCommit) await session.commit();
    await session.configure(schema ? { autoCommit, namespace: schema } : { autoCommit });
    this.isReadOnly = readOnly;
    const { namespace } = session.settings;
    return { autoCommit, readOnly, transactionIsolation: READ_COMMITTED, catalog: CATALOG_NAME, schema: namespace };
  }

  private prepare(text: string): Promise<PreparedStatement> {
    return this.session.prepare({ language: 'sql', text });
  }

  private async execute(text: string): Promise<Result> {
    if (!this.isReadOnly) return this.session.execute({ language: 'sql', text });
    return this.permitted(await this.prepare(text)).execute([]);
  }

  private permitted(prepared: PreparedStatement): PreparedStatement {
    if (prepared.shape || !this.isReadOnly) return prepared;
    throw new TriviumError('PERMISSION_DENIED', 'This connection is read-only.');
  }

  /** Closes the statement's result, ready for another. */
  private async restart(id: number, progress?: Progress): Promise<Statement<Progress>> {
    const statement = this.statements.get(id);
    await statement.closeResult();
    statement.state = progress ?? progressOf(statement.state.sql, statement.state.maxRows);
    return statement;
  }

  private async answer(statement: Statement<Progress>, result: Result, frameRows: number): Promise<Response> {
    let outcome: Outcome;
    if (result.kind === 'count') {
      outcome = result;
    } else {
      statement.attach(result);
      const { columns } = result;
      const signature = { sql: statement.state.sql, columns, parameters: statement.prepared?.parameters ?? [] };
      outcome = { signature, frame: await nextFrame(statement, frameRows) };
    }
    return { kind: 'executeResults', statementId: statement.id, outcome };
  }

  /** Clients expect metadata in a single frame. */
  private async describe(query: MetadataQuery): Promise<Response> {
    const result = await queryMetadata(this.session.metadata, query);
    const statement = this.statements.create(progressOf(undefined));
    statement.attach(result);
    const signature = { columns: result.columns, parameters: [] };
    return {
      kind: 'resultSet',
      statementId: statement.id,
      outcome: { signature, frame: await readFrame(statement, Infinity) },
    };
  }

  /** Runs a query again and skips the rows that the client has. A write is never run again. */
  private async reopen(id: number, query: string | MetadataQuery, offset: number): Promise<boolean> {
    const statement = await this.restart(id);
    if (typeof query === 'string') {
      const prepared = await this.prepare(query);
      const result = prepared.shape && (await prepared.execute([]));
      if (result?.kind !== 'rows')
        throw new TriviumError('INVALID_STATEMENT', 'Only the result of a query can be synced.');
      statement.attach(result);
    } else {
      statement.attach(await queryMetadata(this.session.metadata, query));
    }
    return skipTo(statement, offset);
  }
}
