import type { Catalog, HistoryEntry } from '@trivium/catalog';
import { log } from '@trivium/telemetry';
import type { RunningQuery, StatementReport } from '../activity';
import { entryOf, eventOf } from './entries';

export interface AuditOptions {
  /** Records every statement, and not only logins, refusals and administration. */
  readonly allStatements?: boolean;
  /** Without it, entries are kept for ever. */
  readonly historyDays?: number;
}

const ENTRIES_PER_INSERT = 2000;
/** While the catalog is down, no more than these wait for it. */
const MOST_PENDING = 20_000;

/** Who did what. Entries go to the log at once, and to the catalog in bulk. */
export class AuditTrail {
  private pending: HistoryEntry[] = [];
  private dropped = 0;
  private writing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly catalog: Catalog,
    private readonly options: AuditOptions,
  ) {}

  record(entry: HistoryEntry): void {
    log.info({ audit: entry }, 'Audit');
    // Ordinary statements give way first.
    const room = entry.event === 'statement' ? MOST_PENDING : 2 * MOST_PENDING;
    if (this.pending.length < room) this.pending.push(entry);
    else this.dropped++;
  }

  recordStatement(report: StatementReport, query: RunningQuery): void {
    const event = eventOf(report, query);
    if (event !== 'statement' || this.options.allStatements) this.record(entryOf(event, report, query));
  }

  /** Resolves once all that was recorded before is in the catalog. */
  flush(): Promise<void> {
    const written = this.writing.then(() => this.write());
    this.writing = written.catch(() => undefined);
    return written;
  }

  async forgetOld(): Promise<void> {
    const { historyDays } = this.options;
    if (historyDays === undefined) return;
    await this.catalog.history.forgetBefore(new Date(Math.max(0, Date.now() - historyDays * 86_400_000)));
  }

  private async write(): Promise<void> {
    for (let left = this.pending.length; left > 0; left -= ENTRIES_PER_INSERT) {
      const entries = this.pending.slice(0, Math.min(left, ENTRIES_PER_INSERT));
      await this.catalog.history.append(entries);
      this.pending = this.pending.slice(entries.length);
    }
    if (this.dropped > 0)
      log.warn(`${this.dropped} audit entries were dropped, as the catalog did not take them in time.`);
    this.dropped = 0;
  }
}
