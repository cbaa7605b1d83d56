import { isWrite, outputColumns, type SchemaFragment, targetOf, type Write } from '@trivium/algebra';
import type { FragmentRequest } from '@trivium/contracts';
import { notSupported, TriviumError } from '@trivium/errors';
import { countBatches, type FragmentsOn, once } from '@trivium/sql-source';
import { type Batch, type Batches, batchOf, byteSize, rowAt } from '@trivium/values';
import type { Compiler } from './compiler';
import { quoteName } from './dialect/spelling';
import type { Connection } from './driver/connection';
import { translateError } from './errors';
import { checkReachable, engineWithoutTransactions } from './tables/catalog';
import { TableEditor } from './tables/table-editor';

/** The rows of one statement. As text they take several times this, and a server may allow only 16 MB. */
const STATEMENT_BYTES = 1 << 20;

function halves(batch: Batch): Batch[] {
  const columnTypes = batch.vectors.map(({ type }) => type);
  const rows = Array.from({ length: batch.length }, (_, row) => rowAt(batch, row));
  const middle = batch.length >> 1;
  return [rows.slice(0, middle), rows.slice(middle)].map((half) => batchOf(columnTypes, half));
}

const inPieces = (batch: Batch): Batch[] =>
  batch.length > 1 && byteSize(batch) > 2 * STATEMENT_BYTES ? halves(batch).flatMap(inPieces) : [batch];

/** The batches for each statement. */
function inStatements(batches: readonly Batch[]): Batch[][] {
  const statements: Batch[][] = [];
  let bytes = Infinity;
  for (const batch of batches.filter(({ length }) => length > 0).flatMap(inPieces)) {
    if (bytes >= STATEMENT_BYTES) {
      statements.push([]);
      bytes = 0;
    }
    statements.at(-1)?.push(batch);
    bytes += byteSize(batch);
  }
  return statements;
}

export class Fragments implements FragmentsOn<Connection> {
  /** Writes whose tables are known to have transactions. */
  private readonly checked = new WeakSet<Write>();

  constructor(
    private readonly compiler: Compiler,
    private readonly tinyint1: 'boolean' | 'integer',
  ) {}

  run(connection: Connection, request: FragmentRequest): Batches {
    const { fragment } = request;
    if (fragment.kind === 'schema') return once(() => this.change(connection, fragment).then(() => []));
    if (fragment.kind !== 'relational') throw notSupported(`A ${fragment.kind} command at MySQL`);
    const { root } = fragment;
    if (isWrite(root)) return once(async () => countBatches([await this.write(connection, root, request)]));
    const columnTypes = outputColumns(root).map(({ type }) => type);
    return connection.stream(this.compiler.compile(root)(request), columnTypes);
  }

  explain(request: FragmentRequest): string {
    const { fragment } = request;
    if (fragment.kind === 'relational') return this.compiler.compile(fragment.root)(request);
    return fragment.kind === 'schema' ? fragment.change.kind : fragment.kind;
  }

  failure(error: unknown, request?: FragmentRequest): unknown {
    return translateError(error, request?.fragment.kind === 'relational');
  }

  private async write(connection: Connection, write: Write, request: FragmentRequest): Promise<number> {
    if (!this.checked.has(write)) await this.checkUndoable(connection, write);
    const template = this.compiler.compile(write);
    if (!('input' in write) || write.input.kind !== 'input') return connection.run(template(request));
    const { index } = write.input;
    const statements = inStatements(request.inputs?.[index] ?? []);
    const runAll = async (): Promise<number> => {
      let count = 0;
      for (const batches of statements)
        count += await connection.run(template({ ...request, inputs: Object.assign([], { [index]: batches }) }));
      return count;
    };
    return statements.length > 1 ? connection.atomically(runAll) : runAll();
  }

  private async checkUndoable(connection: Connection, write: Write): Promise<void> {
    const { namespace, name } = targetOf(write);
    const engine = await engineWithoutTransactions(connection, namespace.container, name);
    if (engine !== undefined) {
      throw new TriviumError('NOT_ATOMIC', `"${name}" is a ${engine} table, where a write cannot be undone.`, {
        hint: 'Convert it at the source, with ALTER TABLE ... ENGINE = InnoDB.',
      });
    }
    this.checked.add(write);
  }

  private async change(connection: Connection, { namespace, change }: SchemaFragment): Promise<void> {
    const { container, model } = namespace;
    checkReachable(container);
    if (model !== 'relational') throw notSupported(`A ${model} namespace at MySQL`);
    if (change.kind === 'createNamespace') await connection.run(`CREATE DATABASE ${quoteName(container)}`);
    else if (change.kind === 'dropNamespace') await connection.run(`DROP DATABASE IF EXISTS ${quoteName(container)}`);
    else if (!('entity' in change)) throw notSupported('A graph index on tables');
    else await new TableEditor(connection, this.compiler, this.tinyint1, container, change.entity).apply(change);
  }
}
