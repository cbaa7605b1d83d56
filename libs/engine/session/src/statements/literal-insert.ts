import { Readable } from 'node:stream';
import type { CompiledStatement, ExecutionContext, Program } from '@trivium/contracts';
import { required } from '@trivium/errors';
import { Growth, Pacer } from '@trivium/resources';
import { type Cell, LiteralRows } from '@trivium/sql';
import {
  type Batch,
  batchOf,
  byteSize,
  convert,
  type DataType,
  Decimal,
  inChunks,
  isNumeric,
  type Row,
  typeOfValue,
  types,
  type Value,
} from '@trivium/values';
import { asBulkInsert } from './bulk-insert';

/** Below this length the parser is cheap enough, and the statement is cached. */
const LONG_TEXT = 65_536;
const ROWS_PER_BATCH = 4096;
const BYTES_PER_REQUEST = 8 * 2 ** 20;
/** Rows that keep changing their form gain nothing here. */
const MOST_FORMS = 200;

type Compile = (text: string, parameterTypes?: readonly (DataType | undefined)[]) => Promise<CompiledStatement>;

/** Rows that follow one another and differ only in their values. */
interface RowRun {
  readonly forms: readonly string[];
  /** Of the cells that have values. */
  readonly types: readonly DataType[];
  readonly batches: Batch[];
}

function typeOf(value: Value): DataType {
  if (value instanceof Decimal) return types.decimal();
  return typeof value === 'string' ? types.text : { ...typeOfValue(value), nullable: true };
}

const EXACT_KINDS: readonly DataType['kind'][] = ['integer', 'bigint', 'decimal'];

/** Gathers rows into runs. A NULL fits any run, and numbers share one where their column would convert them anyway. */
class Gatherer {
  readonly runs: RowRun[] = [];
  private forms: string[] = [];
  private types: (DataType | undefined)[] = [];
  private rows: Row[] = [];
  private readonly growth = new Growth();

  /** @param isNumberColumn by the position of the cell */
  constructor(private readonly isNumberColumn: readonly boolean[]) {}

  add(cells: readonly Cell[]): void {
    if (cells.length !== this.forms.length || !cells.every((cell, index) => this.fit(cell, index))) {
      this.flush();
      this.forms = cells.map(({ form }) => form);
      this.types = cells.map(({ value }) => (value === undefined ? undefined : typeOf(value)));
    }
    this.rows.push(cells.map(({ value }) => value ?? null));
  }

  get isFull(): boolean {
    return this.rows.length >= ROWS_PER_BATCH;
  }

  flush(): void {
    if (this.rows.length === 0) return;
    const columns = this.types.flatMap((type, index) => (type ? [{ type, index }] : []));
    const columnTypes = columns.map(({ type }) => type);
    const rows = this.rows.map((row) => columns.map(({ type, index }) => convert(row[index] ?? null, type) ?? null));
    const batch = batchOf(columnTypes, rows);
    this.growth.add(byteSize(batch));
    this.rows = [];
    const run = { forms: [...this.forms], types: columnTypes, batches: [batch] };
    const last = this.runs.at(-1);
    if (last && signatureOf(last) === signatureOf(run)) last.batches.push(batch);
    else this.runs.push(run);
  }

  /** Widens the run's type for the cell, if that is all it takes. */
  private fit({ form, value }: Cell, index: number): boolean {
    const type = this.types[index];
    if (value === undefined || !type) return form === this.forms[index];
    if (value === null) return true;
    if (type.kind === 'null') this.forms[index] = form;
    if (form !== this.forms[index]) return false;
    const own = typeOf(value);
    if (own.kind === type.kind) return true;
    const ranks = [own, type].map(({ kind }) => EXACT_KINDS.indexOf(kind));
    const widens = type.kind === 'null' || (this.isNumberColumn[index] === true && !ranks.includes(-1));
    if (widens && required(ranks[0]) >= required(ranks[1])) this.types[index] = own;
    return widens;
  }
}

const signatureOf = ({ forms, types: columnTypes }: RowRun): string =>
  JSON.stringify([forms, columnTypes.map(({ kind }) => kind)]);

function rowText(forms: readonly string[]): string {
  let parameters = 0;
  return `(${forms.map((form) => form.replace('?', () => `$${++parameters}`)).join(', ')})`;
}

async function insertRun(context: ExecutionContext, statement: CompiledStatement, run: RowRun): Promise<bigint> {
  const { insert } = required(asBulkInsert(statement), 'bulk insert');
  const parameters = [...run.types.map(() => null), ...(statement.usesClock ? context.clocks : [])];
  let count = 0n;
  for await (const { batches } of inChunks(Readable.from(run.batches), BYTES_PER_REQUEST))
    count += await context.write(insert, { parameters, inputs: [batches] });
  return count;
}

/**
 * Compiles a long INSERT of literal rows as the batch that it amounts to: one row of parameters, and the values in
 * columns. Gives nothing for any other statement, and for one that is in any way unusual.
 */
export async function compileLiteralInsert(text: string, compile: Compile): Promise<CompiledStatement | undefined> {
  const reader = text.length >= LONG_TEXT ? LiteralRows.of(text) : undefined;
  let cells = reader?.next();
  if (!reader || !cells) return undefined;
  // With its first row alone, so that an error in the table or the columns is found in its own place.
  const first = await compile(text.slice(0, reader.row.end));
  if (first.action.kind !== 'write' || first.action.write.kind !== 'insert') return undefined;
  const { write } = first.action;
  const { fields } = write;
  const isNumberColumn = fields.map(
    ({ type, sampled }) => fields.length === cells?.length && isNumeric(type) && !sampled,
  );

  const gatherer = new Gatherer(isNumberColumn);
  const pacer = new Pacer(() => undefined);
  for (let rows = 1; cells; cells = reader.next(), rows++) {
    gatherer.add(cells);
    if (gatherer.runs.length > MOST_FORMS + rows / 100) return undefined;
    if (gatherer.isFull) gatherer.flush();
    if (pacer.isDue) await pacer.pause();
  }
  gatherer.flush();
  const tail = reader.tail();
  if (tail === undefined) return undefined;

  const statements = new Map<string, CompiledStatement>();
  for (const run of gatherer.runs) {
    if (statements.has(signatureOf(run))) continue;
    if (statements.size === MOST_FORMS) return undefined;
    // The parser finds the error again, and its place.
    const statement = await compile(`${reader.head}${rowText(run.forms)} ${tail}`, run.types).catch(() => undefined);
    const takesThem = statement?.parameters.every(({ type }, index) => type.kind === run.types[index]?.kind);
    if (!statement || !takesThem || !asBulkInsert(statement)) return undefined;
    statements.set(signatureOf(run), statement);
  }
  const program: Program = {
    run: (context) =>
      context.atomically(async () => {
        let count = 0n;
        for (const run of gatherer.runs)
          count += await insertRun(context, required(statements.get(signatureOf(run))), run);
        return { count };
      }),
    explain: (context) => context.explain(write),
  };
  return { tag: first.tag, action: { kind: 'program', program }, parameters: [] };
}
