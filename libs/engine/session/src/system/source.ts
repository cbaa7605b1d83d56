import {
  type Capabilities,
  type EntityDescription,
  type EntitySummary,
  evaluateConstant,
  type Field,
  type NamespaceRef,
  type Scan,
  SCAN_ONLY,
  type TableFunction,
} from '@trivium/algebra';
import type { Backend, CallOptions, FragmentRequest, SourceDescription } from '@trivium/contracts';
import { notSupported, required } from '@trivium/errors';
import { type Batches, inBatches, type Row } from '@trivium/values';
import { INFORMATION_SCHEMA, SYSTEM } from '../access/rights';
import { Connection } from '../connection';
import { fieldsOfTicket, redeem } from '../merge-engine/redeem';
import { openTicket } from '../merge-engine/tickets';
import type { Services } from '../services';
import { informationSchema } from './information-schema/tables';
import { type SystemTable, systemTables } from './tables';

const tablesByNamespace: ReadonlyMap<string, ReadonlyMap<string, SystemTable>> = new Map([
  [SYSTEM, systemTables],
  [INFORMATION_SCHEMA, informationSchema],
]);

export const builtInNamespaces = [...tablesByNamespace.keys()].map((name): NamespaceRef => ({
  name,
  source: SYSTEM,
  container: name,
  model: 'relational',
}));

/** An equality on a name spares it from describing every table of every source. */
const capabilities: Capabilities = {
  ...SCAN_ONLY,
  nodes: ['scan', 'filter'],
  operators: { '=': [{ args: [['text']], simpleFilterOnly: true, inexact: true }] },
};

const ticketCallOf = ({ fragment }: FragmentRequest): TableFunction | undefined =>
  fragment.kind === 'relational' && fragment.root.kind === 'tableFunction' ? fragment.root : undefined;

function partsOfRead({ fragment, parameters = [] }: FragmentRequest): { scan: Scan; wanted: Map<string, string> } {
  const root = fragment.kind === 'relational' ? fragment.root : undefined;
  const scan = root?.kind === 'filter' ? root.input : root;
  if (scan?.kind !== 'scan') throw notSupported(`Anything but reading "${SYSTEM}"`);
  const wanted = new Map<string, string>();
  for (const conjunct of root?.kind === 'filter' ? root.conjuncts : []) {
    const args = conjunct.kind === 'call' ? conjunct.args : [];
    const column = scan.columns.find(({ id }) => args.some((arg) => arg.kind === 'column' && arg.id === id));
    const constant = args.find((arg) => arg.kind !== 'column');
    const value = constant && evaluateConstant(constant, parameters);
    if (column && typeof value === 'string') wanted.set(column.field.name, value);
  }
  return { scan, wanted };
}

/** The gateway's own state as a source, so that every language can query it. */
export class SystemSource implements Backend {
  constructor(private readonly services: Services) {}

  async describe(): Promise<SourceDescription> {
    const containers = builtInNamespaces.map(({ name, model }) => ({ name, model, isDefault: name === SYSTEM }));
    return { capabilities, containers };
  }

  async listEntities(container: string): Promise<readonly EntitySummary[]> {
    return [...(tablesByNamespace.get(container)?.keys() ?? [])].map((name) => ({ name, kind: 'table' }));
  }

  async describeEntity(container: string, name: string): Promise<EntityDescription | undefined> {
    const table = tablesByNamespace.get(container)?.get(name);
    const fields = Object.entries(table?.columns ?? {}).map(([column, type]) => ({ name: column, type }));
    return table && { name, kind: 'table', fields, foreignKeys: [], indexes: [], estimatedRows: 100 };
  }

  /** The only statement in this source's own language is a ticket. */
  async describeQuery(text: string): Promise<readonly Field[]> {
    return fieldsOfTicket(openTicket(this.services.catalog, text));
  }

  execute(request: FragmentRequest, options: CallOptions = {}): Batches {
    const call = ticketCallOf(request);
    if (call) return redeem(this.services, call, options);
    const { scan, wanted } = partsOfRead(request);
    const { entity, columns } = scan;
    const table = required(tablesByNamespace.get(entity.namespace.container)?.get(entity.name), 'system table');
    const positions = columns.map(({ field }) => Object.keys(table.columns).indexOf(field.name));
    const viewer = new Connection(this.services, required(options.user, 'user'));
    async function* rows(): AsyncGenerator<Row> {
      for await (const row of table.rows(viewer, wanted)) yield positions.map((position) => row[position] ?? null);
    }
    return inBatches(
      columns.map(({ type }) => type),
      rows(),
    );
  }

  async explain(request: FragmentRequest): Promise<string> {
    return ticketCallOf(request) ? 'redeem a ticket' : `scan ${partsOfRead(request).scan.entity.name}`;
  }

  async close(): Promise<void> {}
}
