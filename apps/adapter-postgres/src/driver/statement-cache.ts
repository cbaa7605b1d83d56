import { LRUCache } from 'lru-cache';
import { serialize } from 'pg-protocol';

export interface Statement {
  /** Empty for the unnamed statement. */
  readonly name: string;
  /** Known once it has run: the server refuses to run it again if they change. */
  columnTypes?: readonly number[];
}

const MAX_STATEMENTS = 256;
const MAX_TEXT_LENGTH = 1 << 15;

/** The statements that are prepared on one connection. */
export class StatementCache {
  private nextId = 0;
  private closings: Buffer[] = [];
  private readonly statements = new LRUCache<string, Statement>({
    max: MAX_STATEMENTS,
    dispose: ({ name }) => this.closings.push(serialize.close({ type: 'S', name })),
  });

  /** Appends the messages that must precede a Bind of the statement. */
  prepare(text: string, keep: boolean, messages: Buffer[]): Statement {
    const isKept = keep && text.length <= MAX_TEXT_LENGTH;
    let statement = isKept ? this.statements.get(text) : undefined;
    if (statement?.columnTypes) return statement;

    // One that never ran to its end may not exist at the server, so it is replaced.
    statement = { name: isKept ? `trivium_${this.nextId++}` : '' };
    if (isKept) this.statements.set(text, statement);
    messages.unshift(...this.closings.splice(0));
    messages.push(
      serialize.parse({ name: statement.name, text }),
      serialize.describe({ type: 'S', name: statement.name }),
    );
    return statement;
  }

  clear(): void {
    this.statements.clear();
  }
}
