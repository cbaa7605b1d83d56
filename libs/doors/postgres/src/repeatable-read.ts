import { unsupported } from './errors';

const LEVEL = /\bREPEATABLE\s+READ\b/i;
const NO_SNAPSHOT = 'Trivium keeps no snapshot from one statement to the next.';

/**
 * postgres_fdw and DuckDB begin every transaction at REPEATABLE READ, so the level cannot be refused outright. It is
 * refused where an application would rely on it: at a statement that follows a plain SELECT. Cursors and COPY, by which
 * those two read, go on with a warning.
 */
export class RepeatableRead {
  private state: 'off' | 'unread' | 'read' | 'warned' | 'selected' = 'off';

  constructor(private readonly warn: (message: string) => void) {}

  /** The BEGIN that the engine runs in place of one that asks for this level. */
  static weakened(text: string): string | undefined {
    return LEVEL.test(text) ? text.replace(LEVEL, 'READ  COMMITTED') : undefined;
  }

  get isOn(): boolean {
    return this.state !== 'off';
  }

  begin(): void {
    this.state = 'unread';
  }

  end(): void {
    this.state = 'off';
  }

  /** A statement is about to read stored data. */
  admit(isPlainSelect: boolean): void {
    if (this.state === 'selected')
      throw unsupported('A second read in a REPEATABLE READ transaction', `${NO_SNAPSHOT} Use READ COMMITTED.`);
    if (this.state === 'read') this.warn(`${NO_SNAPSHOT} This one sees what others have committed meanwhile.`);
    if (isPlainSelect) this.state = 'selected';
    else this.state = this.state === 'unread' ? 'read' : 'warned';
  }
}
