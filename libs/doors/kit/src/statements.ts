import type { Cursor, Limits, PreparedStatement, Result, ResultShape, RowsResult } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { requireMemory } from '@trivium/resources';
import type { Batch } from '@trivium/values';

/** One frame of a result, as a door fills it. */
export interface Page {
  /** Takes rows from `start` on, and gives how many. Leaving any says that the page is full. */
  add(batch: Batch, start: number): number;
}

/** Some clients never close a statement, so beyond this many the idle ones are forgotten. */
const KEPT_STATEMENTS = 10_000;

/** Each open result keeps some rows, so beyond this many the process must have room. */
const FEW_OPEN = 2;

/** What a client knows by a statement id. `State` is whatever else a protocol needs to remember of it. */
export class Statement<State> {
  /** Of the current result. It stays after the last page, until the result is closed. */
  shape: ResultShape | undefined;
  private cursor: Cursor | undefined;

  constructor(
    readonly id: number,
    public state: State,
    readonly prepared: PreparedStatement | undefined,
    private readonly open: Set<Statement<State>>,
    private readonly maxOpen: number,
  ) {}

  requirePrepared(): PreparedStatement {
    if (this.prepared) return this.prepared;
    throw new TriviumError('UNKNOWN_STATEMENT', `Statement ${this.id} is not a prepared statement.`);
  }

  requireShape(): ResultShape {
    if (this.shape) return this.shape;
    throw new TriviumError('UNKNOWN_STATEMENT', `Statement ${this.id} has no open result.`);
  }

  attach(result: RowsResult): void {
    this.shape = result;
    this.cursor = result.cursor;
  }

  /** Fills a page and tells whether it is the last, looking ahead. A failure closes the result. */
  async read(page: Page): Promise<boolean> {
    try {
      const isLast = !this.cursor || (await fill(page, this.cursor));
      if (isLast) this.release();
      else this.keepOpen();
      return isLast;
    } catch (error) {
      await this.closeResult();
      throw error;
    }
  }

  /** Ends the result here, as if its last page had been read. */
  async finish(): Promise<void> {
    const { cursor } = this;
    this.release();
    await cursor?.close();
  }

  async closeResult(): Promise<void> {
    this.shape = undefined;
    await this.finish();
  }

  private keepOpen(): void {
    if (this.open.size >= FEW_OPEN && !this.open.has(this)) requireMemory(0);
    if (this.open.add(this).size <= this.maxOpen) return;
    throw new TriviumError('LIMIT_EXCEEDED', `This connection has reached the limit openCursors (${this.maxOpen}).`, {
      hint: 'Close results that are no longer read.',
    });
  }

  private release(): void {
    this.cursor = undefined;
    this.open.delete(this);
  }
}

async function fill(page: Page, cursor: Cursor): Promise<boolean> {
  for (let unread = await cursor.peek(); unread; unread = await cursor.peek()) {
    const { batch, start } = unread;
    const taken = page.add(batch, start);
    if (taken > 0) cursor.advance(taken);
    if (start + taken < batch.length) return false;
  }
  return true;
}

/** The statements of one connection, numbered from 1. */
export class Statements<State> {
  /** The least recently used comes first. */
  private readonly byId = new Map<number, Statement<State>>();
  private readonly open = new Set<Statement<State>>();
  private lastId = 0;

  constructor(private readonly limits: Limits) {}

  get hasOpenResults(): boolean {
    return this.open.size > 0;
  }

  create(state: State, prepared?: PreparedStatement): Statement<State> {
    if (this.byId.size >= KEPT_STATEMENTS) this.forgetIdle();
    const statement = new Statement(++this.lastId, state, prepared, this.open, this.limits.openCursors);
    this.byId.set(statement.id, statement);
    return statement;
  }

  get(id: number): Statement<State> {
    const statement = this.byId.get(id);
    if (!statement) throw new TriviumError('UNKNOWN_STATEMENT', `There is no statement ${id} on this connection.`);
    this.byId.delete(id);
    this.byId.set(id, statement);
    return statement;
  }

  /** Succeeds for any id. */
  async close(id: number): Promise<void> {
    const statement = this.byId.get(id);
    this.byId.delete(id);
    await statement?.closeResult();
  }

  /** Prepared statements go last, as their owners are the likeliest to come back. */
  private forgetIdle(): void {
    const idle = [...this.byId.values()].filter((statement) => !this.open.has(statement));
    idle.sort((left, right) => Number(left.prepared !== undefined) - Number(right.prepared !== undefined));
    for (const { id } of idle.slice(0, KEPT_STATEMENTS / 4)) this.byId.delete(id);
  }
}

/** The count of a statement in a batch, where nobody reads rows. */
export async function countOf(result: Result): Promise<bigint> {
  if (result.kind === 'count') return result.count;
  await result.cursor.close();
  return 0n;
}
