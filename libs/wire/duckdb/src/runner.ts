import { outputColumns, type Plan, walk } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { generateDuckDb, type GeneratedSql, isOpenDecimal, type Slot } from '@trivium/sqlgen';
import { type Batch, type Batches, byteSize, type DataType, Decimal, types, type Value } from '@trivium/values';
import { checkHeld, conformed, ScaleFinder } from './decimals';
import type * as EngineModule from './engine/engine';
import { compareByKeys } from './lowering/keys';
import { checkNesting } from './lowering/nesting';
import { closeDecimals, type DataScales, scaleOfValue } from './lowering/scales';

export interface RunnerOptions {
  /** For each large query, as far as the process's budget goes. Beyond it, DuckDB spills. */
  readonly memoryBytes: number;
  readonly spillDirectory: string;
  /** The only folders whose files it may read. */
  readonly readableFolders?: readonly string[];
  /** For tables that are kept long: they are compressed into this file, and only what queries read of it is in memory. */
  readonly tablesFile?: string;
}

/** Rows that DuckDB holds, for any number of runs, until they are released. */
export interface LoadedInput {
  readonly rows: number;
  readonly bytes: number;
  readonly types: readonly DataType[];
  /** The places that each open decimal column needs. */
  readonly scales: readonly number[];
  /** Small inputs stay here, and travel as parameters; large ones are in a table, or any FROM item with the columns `v0`, `v1`... */
  readonly batches: readonly Batch[];
  readonly table?: string;
  release(): void;
}

export interface Bindings {
  readonly parameters?: readonly Value[];
  /** For the plan's `input` nodes, by index. */
  readonly inputs?: readonly (LoadedInput | undefined)[];
}

/** Up to here, binding each cell costs less than a table and a statement planned for it. */
const MAX_BOUND_CELLS = 1000;
const MAX_BOUND_BYTES = 1 << 18;
const VARIANTS_PER_PLAN = 16;

/** Runs relational plans in a DuckDB of its own, with the meaning that the operator table gives them. */
export class PlanRunner {
  private opened?: Promise<{ engine: EngineModule.Engine; module: typeof EngineModule }>;
  private readonly generated = new WeakMap<Plan, Map<string, GeneratedSql>>();

  constructor(private readonly options: RunnerOptions) {}

  /** Reads the batches to their end. */
  async load(
    columnTypes: readonly DataType[],
    source: Batches | Iterable<Batch>,
    signal: AbortSignal,
  ): Promise<LoadedInput> {
    const finders = columnTypes.map((type) => (isOpenDecimal(type) ? new ScaleFinder() : undefined));
    const size = { rows: 0, bytes: 0 };
    const checked = (async function* (): AsyncGenerator<Batch> {
      for await (const { length, vectors: given } of source) {
        signal.throwIfAborted();
        const vectors = columnTypes.map((type, index) => conformed(required(given[index]), length, type));
        vectors.forEach((vector, index) => finders[index]?.add(vector, length));
        size.rows += length;
        size.bytes += byteSize({ length, vectors });
        yield { length, vectors };
      }
    })();
    const loaded = (held: Pick<LoadedInput, 'batches' | 'table' | 'release'>): LoadedInput => ({
      ...size,
      ...held,
      types: columnTypes,
      scales: finders.map((finder) => finder?.scale ?? 0),
    });
    const first: Batch[] = [];
    while (size.rows * columnTypes.length <= MAX_BOUND_CELLS && size.bytes <= MAX_BOUND_BYTES) {
      const next = await checked.next();
      if (next.done) return loaded({ batches: first, release: () => undefined });
      first.push(next.value);
    }
    try {
      const { engine } = await this.open();
      const table = await engine.createTable(columnTypes, concatenated(first, checked));
      return loaded({ batches: [], table, release: () => engine.dropTable(table) });
    } finally {
      await checked.return(undefined);
    }
  }

  /** The plan's leaves must be `input` nodes and literal rows. Pass the same object to run it again. */
  async *run(plan: Plan, { parameters = [], inputs = [] }: Bindings, signal: AbortSignal): AsyncGenerator<Batch> {
    const { engine, module } = await this.open();
    const tables = inputs.map((input) => input?.table);
    const scales = { inputs: inputs.map((input) => input?.scales ?? []), parameters: parameters.map(scaleOfValue) };
    const isReusable = tables.every((table) => table === undefined);
    const { text, slots } = isReusable ? this.cached(plan, scales) : generate(plan, scales, tables);
    const bind = (slot: Slot): ReturnType<typeof module.valueParameter> => {
      switch (slot.kind) {
        case 'constant':
          return module.valueParameter(slot.value, slot.type);
        case 'list':
          return module.listParameter(slot.values, slot.type);
        case 'parameter': {
          const value = parameters[slot.index] ?? null;
          if (value instanceof Decimal && slot.type.kind === 'decimal') checkHeld(value);
          return module.valueParameter(value, slot.type);
        }
        case 'rowCount':
          return module.valueParameter(BigInt(required(inputs[slot.input]).rows), types.bigint);
        case 'column': {
          const parts = required(inputs[slot.input]).batches.map(({ length, vectors }) => ({
            length,
            vector: required(vectors[slot.column]),
          }));
          return module.columnParameter(slot.type, parts);
        }
      }
    };
    const resultTypes = outputColumns(plan).map((column) => column.type);
    yield* engine.stream({ text, parameters: slots.map(bind), resultTypes, isReusable }, signal);
  }

  /** The SQL that DuckDB would be given. */
  explain(plan: Plan): string {
    const tables: string[] = [];
    walk(plan, { plan: (node) => node.kind === 'input' && (tables[node.index] = `input_${node.index}`) });
    return generate(plan, { inputs: [], parameters: [] }, tables).text;
  }

  /** For SQL of the caller's own. */
  async engine(): Promise<EngineModule.Engine> {
    return (await this.open()).engine;
  }

  async close(): Promise<void> {
    (await this.opened)?.engine.close();
  }

  /** DuckDB takes a while to load, and many statements never need it. */
  private open(): NonNullable<PlanRunner['opened']> {
    const { memoryBytes, spillDirectory, readableFolders = [], tablesFile } = this.options;
    this.opened ??= import('./engine/engine').then(async (module) => ({
      module,
      engine: await module.Engine.open(memoryBytes, spillDirectory, readableFolders, tablesFile),
    }));
    return this.opened;
  }

  private cached(plan: Plan, scales: DataScales): GeneratedSql {
    const variants = this.generated.get(plan) ?? new Map<string, GeneratedSql>();
    const key = JSON.stringify(scales);
    const generated = variants.get(key) ?? generate(plan, scales, []);
    if (variants.size < VARIANTS_PER_PLAN) this.generated.set(plan, variants.set(key, generated));
    return generated;
  }
}

function generate(plan: Plan, scales: DataScales, tables: readonly (string | undefined)[]): GeneratedSql {
  checkNesting(plan);
  return generateDuckDb(compareByKeys(closeDecimals(plan, scales)), tables);
}

async function* concatenated(first: Batch[], rest: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  yield* first.splice(0);
  yield* rest;
}
