import type { PreparedStatement, ResultColumn } from '@trivium/contracts';
import type { Value } from '@trivium/values';
import type { Client } from '../client';
import { PgError, protocolViolation, sqlStates, toPgError } from '../errors';
import { decodeRequest } from '../protocol/requests';
import { responses, writeCopyResponse } from '../protocol/responses';
import { type Input, inputFor } from '../types/input';
import { badCopyData, BinarySplitter, type RecordSplitter } from './binary-records';
import type { CopyOptions } from './options';
import { TextSplitter } from './text-records';

/** The data is read and inserted in parts of about this size. */
const PART_BYTES = 2 ** 19;

export interface CopyTarget {
  readonly name: string;
  readonly columns: readonly ResultColumn[];
  /** Takes a value for each column. */
  readonly insert: PreparedStatement;
}

/** Turns parts of the data into rows. */
class RowReader<Cell extends string | Buffer> {
  private line = 0;
  private readonly inputs: readonly Input[];

  constructor(
    private readonly splitter: RecordSplitter<Cell>,
    private readonly target: CopyTarget,
    private readonly header: CopyOptions['header'],
    timeZone: string,
  ) {
    this.inputs = target.columns.map(({ type }) => inputFor(type, timeZone));
  }

  read(data: Buffer, isLast: boolean): { rows: Value[][]; used: number } {
    const rows: Value[][] = [];
    try {
      const used = this.splitter.split(data, isLast, (cells) => {
        if (this.line > 0 || !this.header) rows.push(this.rowOf(cells));
        else if (this.header === 'match') this.checkHeader(cells);
        this.line++;
      });
      return { rows, used };
    } catch (thrown) {
      const error = toPgError(thrown);
      throw error.with({ where: `COPY ${this.target.name}, line ${this.line + 1}${error.fields.where ?? ''}` });
    }
  }

  private checkHeader(cells: readonly (Cell | null)[]): void {
    const names = this.target.columns.map(({ name }) => name);
    if (JSON.stringify(cells) !== JSON.stringify(names))
      throw badCopyData(`The header does not name the columns ${names.join(', ')}.`);
  }

  private rowOf(cells: readonly (Cell | null)[]): Value[] {
    const { columns } = this.target;
    if (cells.length !== columns.length)
      throw badCopyData(`The row has ${cells.length} fields, and ${columns.length} are expected.`);
    return this.inputs.map((input, column) => {
      const cell: string | Buffer | null = cells[column] ?? null;
      if (cell === null) return null;
      try {
        return typeof cell === 'string' ? input.fromText(cell) : input.fromBinary(cell);
      } catch (error) {
        throw toPgError(error).with({ where: `, column ${columns[column]?.name}` });
      }
    });
  }
}

/** The client's next chunk, or undefined at the end of the data. */
async function nextChunk({ channel, limits }: Client): Promise<Buffer | undefined> {
  for (;;) {
    const request = decodeRequest(await channel.receive(limits.messageBytes));
    if (request.kind === 'copyData') return request.data;
    if (request.kind === 'copyDone') return undefined;
    if (request.kind === 'copyFail')
      throw new PgError(sqlStates.queryCanceled, `The client gave up the COPY: ${request.reason}`);
    // Some drivers send these after every statement, without knowing that it was a COPY.
    if (request.kind !== 'sync' && request.kind !== 'flush')
      throw protocolViolation('Another message came in the middle of a COPY.');
  }
}

/** COPY FROM STDIN, inside a transaction. One part is read while the part before it is inserted. Gives the number of rows. */
export async function copyIn(client: Client, target: CopyTarget, options: CopyOptions): Promise<number> {
  const { channel, limits, session, signal } = client;
  const names = target.columns.map(({ name }) => name);
  const isBinary = options.format === 'binary';
  const splitter = isBinary ? new BinarySplitter() : new TextSplitter(options, names);
  const reader = new RowReader<string | Buffer>(splitter, target, options.header, session.settings.timeZone);
  writeCopyResponse(channel.out, responses.copyIn, isBinary ? 'binary' : 'text', names.length);
  await channel.flush();

  let count = 0;
  let inserting: Promise<unknown> = Promise.resolve();
  let rest: Buffer = Buffer.alloc(0);
  try {
    for (let isLast = false; !isLast;) {
      const chunks = [rest];
      // A row longer than a part doubles what is gathered, so that it is not searched again for each chunk.
      for (let bytes = 0; bytes < Math.max(PART_BYTES, rest.length) && !isLast;) {
        const chunk = await nextChunk(client);
        signal.throwIfAborted();
        if (chunk) chunks.push(chunk);
        bytes += (chunk?.length ?? 0) + 1;
        isLast = !chunk;
      }
      const data = Buffer.concat(chunks);
      const { rows, used } = reader.read(data, isLast);
      rest = data.subarray(used);
      if (rest.length > limits.messageBytes)
        throw new PgError(sqlStates.programLimitExceeded, `A row is over the limit of ${limits.messageBytes} bytes.`);
      await inserting;
      count += rows.length;
      inserting = target.insert.executeBatch(rows);
      inserting.catch(() => undefined);
    }
    await inserting;
    return count;
  } finally {
    // The session takes one call at a time, and a rollback may come next.
    await inserting.catch(() => undefined);
  }
}
