import { Readable } from 'node:stream';
import {
  type CypherOperation,
  type GraphChanges,
  graphChanges,
  type GraphIndex,
  type NamespaceRef,
  type Privilege,
} from '@trivium/algebra';
import type {
  ExecutionContext,
  ExplainNode,
  FragmentRequest,
  Program,
  ProgramResult,
  ResultShape,
} from '@trivium/contracts';
import { notSupported, type Span } from '@trivium/errors';
import { type Query, type Step, walkSteps } from '@trivium/graphs';
import { type Batch, batchOf, collectRows, isList, notNull, rowsOf, types, type Value } from '@trivium/values';
import { outlineOf } from './outline';
import { quoteName } from './syntax/literals';

const changesOf = (counts: readonly Value[]): GraphChanges =>
  Object.fromEntries(graphChanges.map((kind, index) => [kind, Number(counts[index] ?? 0)]));

/** See `endsWithChanges`. An older adapter adds no row. */
function apartFromChanges(received: readonly Batch[], { columns }: ResultShape): ProgramResult {
  const lastRows = received.slice(-1).flatMap(rowsOf);
  const counts = lastRows.at(-1)?.at(-1);
  const changes = isList(counts) ? changesOf(counts) : undefined;
  if (changes) lastRows.pop();
  const batches: Batch[] = received
    .slice(0, -1)
    .map(({ length, vectors }) => ({ length, vectors: vectors.slice(0, -1) }));
  const columnTypes = columns.map(({ type }) => type);
  if (lastRows.length > 0) batches.push(batchOf(columnTypes, lastRows));
  return { batches: Readable.from(batches), changes };
}

/** Sends a whole statement to a source that runs Cypher. */
export class NativeProgram implements Program {
  private readonly fragment: FragmentRequest['fragment'];
  private readonly returnsAndWrites: boolean;

  constructor(
    private readonly namespace: NamespaceRef,
    { text, parameterNames }: Pick<CypherOperation, 'text' | 'parameterNames'>,
    private readonly privileges: readonly Privilege[],
    readonly shape?: ResultShape,
  ) {
    this.returnsAndWrites = shape !== undefined && privileges.some((privilege) => privilege !== 'select');
    const resultTypes = shape?.columns.map(({ type }) => type) ?? [notNull(types.bigint)];
    if (this.returnsAndWrites) resultTypes.push(types.array(types.bigint));
    const operation: CypherOperation = {
      kind: 'cypher',
      text,
      parameterNames,
      returnsRows: shape !== undefined,
      endsWithChanges: this.returnsAndWrites,
      outline: outlineOf(text),
    };
    this.fragment = { kind: 'graph', namespace, privileges, operation, resultTypes };
  }

  async run(context: ExecutionContext, parameters: readonly Value[]): Promise<ProgramResult> {
    const batches = context.send({ fragment: this.fragment, parameters });
    if (this.shape && !this.returnsAndWrites) return { batches };
    const received: Batch[] = [];
    for await (const batch of batches) received.push(batch);
    if (this.shape) return apartFromChanges(received, this.shape);
    if (this.privileges.includes('create')) return { count: 1n };
    const [total = 0, ...counts] = (await collectRows(received)).map(([count]) => Number(count));
    return { count: BigInt(total), changes: changesOf(counts) };
  }

  async explain(context: ExecutionContext, parameters: readonly Value[]): Promise<ExplainNode> {
    const native = await context.nativeText({ fragment: this.fragment, parameters });
    return { operator: 'Fragment', source: this.namespace.source, native, inputs: [] };
  }
}

const writePrivileges: Partial<Record<Step['kind'], Privilege>> = {
  create: 'insert',
  merge: 'insert',
  update: 'update',
  delete: 'delete',
};

export function privilegesOf({ steps }: Query): Privilege[] {
  const privileges = new Set<Privilege>();
  walkSteps(steps, {
    step(step) {
      const write = writePrivileges[step.kind];
      if (write) privileges.add(write);
      if (step.kind === 'match' || step.kind === 'listing') privileges.add('select');
      if (step.kind === 'merge' && step.onCreate.length + step.onMatch.length > 0) privileges.add('update');
    },
  });
  return privileges.size > 0 ? [...privileges] : ['select'];
}

/** A scan of Neo4j gives only `elementId`. */
export function refuseNumericIds({ steps }: Query, span: Span): void {
  walkSteps(steps, {
    expression(part) {
      if (part.kind === 'call' && part.name === 'id')
        throw notSupported('id() on a Neo4j graph that rules apply to', { span, hint: 'Use elementId().' });
    },
  });
}

export function createIndexText({ name, of, label, keys, unique }: GraphIndex, ifNotExists: boolean): string {
  const pattern = of === 'node' ? `(e:${quoteName(label)})` : `()-[e:${quoteName(label)}]-()`;
  const properties = `(${keys.map((key) => `e.${quoteName(key)}`).join(', ')})`;
  const head = `${quoteName(name)}${ifNotExists ? ' IF NOT EXISTS' : ''} FOR ${pattern}`;
  return unique ? `CREATE CONSTRAINT ${head} REQUIRE ${properties} IS UNIQUE` : `CREATE INDEX ${head} ON ${properties}`;
}

export const dropIndexText = (name: string, unique: boolean, ifExists: boolean): string =>
  `DROP ${unique ? 'CONSTRAINT' : 'INDEX'} ${quoteName(name)}${ifExists ? ' IF EXISTS' : ''}`;
