import duckdb from '@duckdb/node-bindings';
import { required } from '@trivium/errors';
import { type Batch, type DataType, types } from '@trivium/values';
import { carriedMessage } from './errors';
import { logicalTypeOf, VECTOR_SIZE, writeVector } from './vectors';

const NAME = 'trivium_feed';

interface Offer {
  readonly columnTypes: readonly DataType[];
  /** Each step fills one chunk. */
  readonly parts: Iterator<{ readonly batch: Batch; readonly start: number }>;
}

function* partsOf(batches: readonly Batch[]): Offer['parts'] {
  for (const batch of batches) for (let start = 0; start < batch.length; start += VECTOR_SIZE) yield { batch, start };
}

/**
 * A table function that gives DuckDB batches from this process. Its appender would store them on the event loop, where
 * this only copies one chunk at a time.
 */
export class Feed {
  private readonly offers = new Map<number, Offer>();
  private lastId = 0;

  register(connection: duckdb.Connection): void {
    const definition = duckdb.create_table_function();
    duckdb.table_function_set_name(definition, NAME);
    duckdb.table_function_add_parameter(definition, logicalTypeOf(types.bigint));
    duckdb.table_function_set_bind(definition, (info) => this.bind(info));
    duckdb.table_function_set_init(definition, () => undefined);
    duckdb.table_function_set_function(definition, (info, output) => this.fill(info, output));
    duckdb.register_table_function(connection, definition);
  }

  /** @param read is given a FROM item that it may scan once, with the columns `v0`, `v1` and so on */
  async offer<T>(
    columnTypes: readonly DataType[],
    batches: readonly Batch[],
    read: (item: string) => Promise<T>,
  ): Promise<T> {
    const id = ++this.lastId;
    this.offers.set(id, { columnTypes, parts: partsOf(batches) });
    return read(`${NAME}(${id})`).finally(() => this.offers.delete(id));
  }

  private bind(info: duckdb.TableFunctionBindInfo): void {
    const id = Number(duckdb.get_int64(duckdb.bind_get_parameter(info, 0)));
    for (const [index, type] of required(this.offers.get(id)).columnTypes.entries())
      duckdb.bind_add_result_column(info, `v${index}`, logicalTypeOf(type));
    duckdb.bind_set_bind_data(info, { id });
  }

  private fill(info: duckdb.TableFunctionInfo, output: duckdb.DataChunk): void {
    try {
      const bound = required(duckdb.function_get_bind_data(info));
      const next = required('id' in bound ? this.offers.get(Number(bound.id)) : undefined).parts.next();
      if (next.done) return;
      const { batch, start } = next.value;
      const count = Math.min(VECTOR_SIZE, batch.length - start);
      for (const [index, vector] of batch.vectors.entries())
        writeVector(duckdb.data_chunk_get_vector(output, index), vector, start, count);
      duckdb.data_chunk_set_size(output, count);
    } catch (thrown) {
      duckdb.function_set_error(info, carriedMessage(thrown));
    }
  }
}
