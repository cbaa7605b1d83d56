import type { AnswerOf, Query, RowPage, Rows, Standing, Status } from './api';
import type { Limits, RowsResult, Session } from '@trivium/contracts';
import { type Page, type Statement, Statements } from '@trivium/door-kit';
import { columnOf } from './catalog';
import { type CellWriter, plainCell, typedCell } from './cells';
import type { ConsoleOptions } from './options';
import { CellPage } from './pages';

const IDLE_RESULT_MILLIS = 30_000;

interface Reading {
  readonly cellOf: CellWriter;
  /** An open result holds locks at its sources. A person, unlike a program, leaves one on screen for hours. */
  readonly isReleasedWhenIdle: boolean;
}

const BY_PROGRAM: Reading = { cellOf: plainCell, isReleasedWhenIdle: false };
const ON_SCREEN: Reading = { cellOf: typedCell, isReleasedWhenIdle: true };

/** A session, and the one result that is open in it. */
export class Connection {
  private readonly statements: Statements<Reading>;
  private readonly statement: Statement<Reading>;
  private idleTimer: NodeJS.Timeout | undefined;
  private countRead: (() => number) | undefined;

  constructor(
    readonly session: Session,
    limits: Limits,
    readonly options: ConsoleOptions,
  ) {
    this.statements = new Statements(limits);
    this.statement = this.statements.create(BY_PROGRAM);
  }

  get standing(): Standing {
    return { namespace: this.session.settings.namespace, transaction: this.session.transactionStatus };
  }

  get status(): Status {
    const { isAdministrator } = this.session;
    return { ...this.standing, isAdministrator, hasOpenResult: this.statements.hasOpenResults };
  }

  /** Read or written by the statement that is running. */
  get rowsSoFar(): number | undefined {
    return this.countRead?.() ?? this.session.rowsWritten;
  }

  /** Comes before each script. */
  async enter(namespace: string): Promise<void> {
    await this.release();
    if (namespace !== this.session.settings.namespace) await this.session.configure({ namespace });
  }

  async run(query: Query): Promise<AnswerOf<'run'>> {
    await this.enter(query.namespace);
    const result = await this.session.execute(query);
    if (result.kind === 'rows') return this.open(result, BY_PROGRAM);
    return { kind: 'count', count: String(result.count), namespace: this.session.settings.namespace };
  }

  /** Gives the first page. */
  async open(result: RowsResult, reading = ON_SCREEN): Promise<Rows> {
    this.statement.state = reading;
    this.statement.attach(result);
    return { kind: 'rows', model: result.model, columns: result.columns.map(columnOf), ...(await this.more()) };
  }

  async more(): Promise<RowPage> {
    const { cellOf, isReleasedWhenIdle } = this.statement.state;
    const page = new CellPage(this.statement.requireShape().columns, cellOf);
    const isLast = await this.read(page, () => page.rows.length);
    if (!isLast && isReleasedWhenIdle) {
      const millis = Math.min(IDLE_RESULT_MILLIS, (this.options.idleConnectionMillis ?? Infinity) / 10);
      this.idleTimer = setTimeout(() => void this.release(), millis).unref();
    }
    return { rows: page.rows, isLast };
  }

  /** Reads the open result to its end without keeping it, and gives how many rows it had with the `earlier` ones. */
  async countRest(earlier: number): Promise<number> {
    let total = earlier;
    const counter: Page = {
      add({ length }, start) {
        total += length - start;
        return length - start;
      },
    };
    await this.read(counter, () => total);
    return total;
  }

  release(): Promise<void> {
    clearTimeout(this.idleTimer);
    return this.statement.closeResult();
  }

  private async read(page: Page, count: () => number): Promise<boolean> {
    clearTimeout(this.idleTimer);
    this.countRead = count;
    try {
      return await this.statement.read(page);
    } finally {
      this.countRead = undefined;
    }
  }
}
