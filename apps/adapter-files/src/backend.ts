import { createHash } from 'node:crypto';
import {
  type Capabilities,
  type EntityDescription,
  type EntitySummary,
  type Input,
  isWrite,
  mapOperands,
  mapPlan,
  type Expr,
  operatorTable,
  type Plan,
  resultTypesOf,
  type Scan,
  walk,
} from '@trivium/algebra';
import type { Backend, CallOptions, FragmentRequest, SourceDescription } from '@trivium/contracts';
import type { LoadedInput } from '@trivium/duckdb';
import { notSupported, required, TriviumError } from '@trivium/errors';
import { fullSql, isOpenDecimal } from '@trivium/sqlgen';
import type { Batch } from '@trivium/values';
import { blamed, blaming, changedMeanwhile } from './faults';
import { parquetFault } from './formats/parquet';
import type { Store } from './store';
import { selectSql, type Table } from './table';
import type { OpenTable, Tables } from './tables';

/** It runs plans as the gateway's merge does, so it has every operator. */
const capabilities: Capabilities = {
  nodes: [
    'scan',
    'values',
    'input',
    'filter',
    'project',
    'join',
    'aggregate',
    'window',
    'sort',
    'limit',
    'setOperation',
    'unnest',
  ],
  operators: Object.fromEntries(Array.from(operatorTable.keys(), (name) => [name, [{}]])),
  ...fullSql,
  writes: [],
};

/** Every planned field carries this, so a plan that was made for other columns is noticed whichever it reads. */
const shapeOf = ({ columns }: Table): string =>
  createHash('sha256')
    .update(JSON.stringify(columns.map(({ field }) => field)))
    .digest('base64url')
    .slice(0, 12);

function planOf({ fragment }: FragmentRequest): Plan {
  if (fragment.kind !== 'relational')
    throw notSupported('Changing the schema of this source, or a statement in its own language,');
  if (isWrite(fragment.root)) throw notSupported('Writing to a files source');
  return fragment.root;
}

/** The plan with an input in place of each scan. Those inputs are numbered from `first`. */
function withoutScans(root: Plan, first: number): { readonly plan: Plan; readonly scans: readonly Scan[] } {
  const scans: Scan[] = [];
  const inputFor = (scan: Scan): Input => ({
    kind: 'input',
    index: first + scans.push(scan) - 1,
    columns: scan.columns,
  });
  const onExpr = (expr: Expr): Expr => mapOperands(expr, onExpr, onPlan);
  const onPlan = (node: Plan): Plan => (node.kind === 'scan' ? inputFor(node) : mapPlan(node, onPlan, onExpr));
  return { plan: onPlan(root), scans };
}

interface BoundScan {
  readonly source: OpenTable;
  readonly sql: string;
}

/** Runs fragments in DuckDB, where each scan is a query of its files. */
export class FilesBackend implements Backend {
  constructor(
    private readonly tables: Tables,
    private readonly store: Store,
  ) {}

  async describe(): Promise<SourceDescription> {
    await this.tables.names();
    return { capabilities, containers: [{ name: 'default', model: 'relational', isDefault: true }] };
  }

  async listEntities(): Promise<EntitySummary[]> {
    return (await this.tables.names()).map((name) => ({ name, kind: 'table' }));
  }

  async describeEntity(_: string, name: string): Promise<EntityDescription | undefined> {
    const table = (await this.tables.open(name))?.table;
    if (!table) return undefined;
    const nativeType = shapeOf(table);
    // DuckDB holds a decimal of over 38 digits as text.
    const fields = table.columns.map(({ field }) => ({ ...field, nativeType, scanOnly: isOpenDecimal(field.type) }));
    return { name, kind: 'table', fields, foreignKeys: [], indexes: [], estimatedRows: table.rows };
  }

  async explain(request: FragmentRequest): Promise<string> {
    const root = planOf(request);
    const first = inputCount(inputsOf(root));
    const { plan, scans } = withoutScans(root, first);
    const legend = scans.map(({ entity, columns }, index) => {
      const names = columns.map(({ field }) => field.name);
      return `input_${first + index}: scan ${entity.name} (${names.join(', ')})`;
    });
    return [...legend, this.store.runner.explain(plan)].join('\n');
  }

  async *execute(
    request: FragmentRequest,
    { signal = new AbortController().signal }: CallOptions = {},
  ): AsyncGenerator<Batch> {
    const root = planOf(request);
    const sent = inputsOf(root);
    const inputs: (LoadedInput | undefined)[] = Array.from({ length: inputCount(sent) });
    const { plan, scans } = withoutScans(root, inputs.length);
    const bound = await Promise.all(scans.map((scan) => this.bind(scan)));
    try {
      for (const { index, columns } of sent) {
        const columnTypes = columns.map(({ type }) => type);
        inputs[index] ??= await this.store.runner.load(columnTypes, request.inputs?.[index] ?? [], signal);
      }
      const all = [...inputs, ...bound.map((each, index) => asInput(each, required(scans[index])))];
      yield* root.kind === 'scan' && root.columns.length > 0
        ? this.store.batches(required(bound[0]).sql, resultTypesOf(request.fragment), signal)
        : this.store.runner.run(plan, { parameters: request.parameters, inputs: all }, signal);
    } catch (error) {
      signal.throwIfAborted();
      await checkUnchanged(bound);
      const fault = parquetFault(error);
      throw fault ? blamed(bound.map(({ source }) => source.path).join('" or "'), fault) : error;
    } finally {
      for (const input of inputs) input?.release();
    }
    await checkUnchanged(bound);
  }

  async close(): Promise<void> {
    this.tables.close();
  }

  private async bind({ entity, columns }: Scan): Promise<BoundScan> {
    const source = await this.tables.open(entity.name);
    if (!source) throw new TriviumError('UNKNOWN_ENTITY', `There is no longer a file for "${entity.name}".`);
    const { table, path } = source;
    const shape = shapeOf(table);
    return blaming(path, async () => {
      if (columns.some(({ field }) => field.nativeType !== shape))
        throw new TriviumError('SCHEMA_CHANGED', 'Its columns have changed.');
      const wanted = columns.map(({ field }) => required(table.columns.find((each) => each.field.name === field.name)));
      return { source, sql: await selectSql(table, wanted) };
    });
  }
}

function inputsOf(root: Plan): Input[] {
  const inputs: Input[] = [];
  walk(root, { plan: (node) => node.kind === 'input' && inputs.push(node) });
  return inputs;
}

const inputCount = (inputs: readonly Input[]): number => Math.max(-1, ...inputs.map(({ index }) => index)) + 1;

const asInput = ({ source, sql }: BoundScan, { columns }: Scan): LoadedInput => ({
  table: `(${sql})`,
  rows: source.table.rows,
  types: columns.map(({ type }) => type),
  bytes: 0,
  scales: [],
  batches: [],
  release: () => undefined,
});

async function checkUnchanged(scans: readonly BoundScan[]): Promise<void> {
  for (const { source } of scans) if (await source.hasChanged()) throw blamed(source.path, changedMeanwhile());
}
