import type { AnswerOf, Query, RowPage } from './api';
import type { Limits, Session } from '@trivium/contracts';
import { type Statement, Statements } from '@trivium/door-kit';
import { columnOf } from './catalog';
import { CellPage } from './pages';

/** A session, and the one result that a console shows at a time. */
export class Connection {
  private readonly statement: Statement<null>;

  constructor(
    readonly session: Session,
    limits: Limits,
  ) {
    this.statement = new Statements<null>(limits).create(null);
  }

  async run(query: Query): Promise<AnswerOf<'run'>> {
    await this.statement.closeResult();
    const { session } = this;
    if (query.namespace !== session.settings.namespace) await session.configure({ namespace: query.namespace });
    const result = await session.execute(query);
    if (result.kind === 'count')
      return { kind: 'count', count: String(result.count), namespace: session.settings.namespace };
    this.statement.attach(result);
    return { kind: 'rows', model: result.model, columns: result.columns.map(columnOf), ...(await this.more()) };
  }

  async more(): Promise<RowPage> {
    this.statement.requireShape();
    const page = new CellPage();
    const isLast = await this.statement.read(page);
    return { rows: page.rows, isLast };
  }
}
