import { type Capabilities, isWrite, type OperatorSupport, resultTypesOf } from '@trivium/algebra';
import type { Backend, CallOptions, FragmentRequest } from '@trivium/contracts';
import { notSupported } from '@trivium/errors';
import { type Batch, batchOf, plainText } from '@trivium/values';
import { gather, Reader } from './read';
import type { RowFilter, RowScan, RowSource } from './row-source';
import { runWrite } from './write';

/** Exact, because the Reader checks every row whatever the source did with the filter. */
const asFilter: readonly OperatorSupport[] = [{ simpleFilterOnly: true }];

const capabilitiesOf = ({ filters, writes }: RowSource): Capabilities => ({
  nodes: ['scan', 'filter', 'project', 'sort', 'limit'],
  operators: Object.fromEntries(
    [...filters, ...(filters.includes('in') ? ['in_array'] : [])].map((name) => [name, asFilter]),
  ),
  sortableFieldsOnly: true,
  features: [],
  writes,
});

function filterText(filter: RowFilter): string {
  const operand =
    'values' in filter ? ` (${filter.values.length} values)` : 'value' in filter ? ` ${plainText(filter.value)}` : '';
  return `${filter.column} ${filter.operator.replaceAll('_', ' ').toUpperCase()}${operand}`;
}

function scanText({ table, fields, filters, order, limit }: RowScan): string {
  const parts = [
    `scan ${table} (${fields.map(({ name }) => name).join(', ')})`,
    filters.length > 0 && `where ${filters.map(filterText).join(' and ')}`,
    order && `order by ${order.column}${order.descending ? ' descending' : ''}`,
    limit !== undefined && `limit ${limit}`,
  ];
  return parts.filter(Boolean).join(' ');
}

/** Reads the plan from a stand-in that only takes note of what it is asked. */
async function explain(source: RowSource, request: FragmentRequest): Promise<string> {
  const { fragment } = request;
  if (fragment.kind !== 'relational') throw notSupported(`A ${fragment.kind} statement on this source`);
  const { root } = fragment;
  if (isWrite(root)) return root.kind;
  const lines: string[] = [];
  const listener: RowSource = {
    ...source,
    async *scan(scan) {
      lines.push(scanText(scan), ...((await source.explain?.(scan)) ?? []));
      yield [];
    },
    callFunction: async ({ name }) => (lines.push(`call ${name}`), null),
  };
  await gather(new Reader(listener, request, {}).rows(root));
  return lines.join('\n') || 'scan, if the parameters can match a row';
}

/** @param inTransaction whether the caller will undo a write that fails halfway */
export function backendOf(
  source: RowSource,
  inTransaction = false,
): Backend & Required<Pick<Backend, 'listFunctions'>> {
  return {
    async describe() {
      await source.check();
      return {
        capabilities: capabilitiesOf(source),
        containers: [{ name: 'default', model: 'relational', isDefault: true }],
      };
    },
    listEntities: async () => (await source.listTables()).map((name) => ({ name, kind: 'table' })),
    describeEntity: (_, name) => source.describeTable(name),
    listFunctions: () => source.listFunctions(),
    explain: (request) => explain(source, request),
    async *execute(request: FragmentRequest, options: CallOptions = {}): AsyncGenerator<Batch> {
      const { fragment } = request;
      if (fragment.kind !== 'relational')
        throw notSupported('Changing the schema of this source, or a statement in its own language,');
      const [{ root }, types, reader] = [fragment, resultTypesOf(fragment), new Reader(source, request, options)];
      if (isWrite(root)) {
        yield batchOf(types, [[await runWrite(source, root, reader, options, inTransaction)]]);
        return;
      }
      for await (const rows of reader.rows(root)) {
        options.signal?.throwIfAborted();
        if (rows.length > 0) yield batchOf(types, rows);
      }
    },
    close: () => source.close(),
  };
}
