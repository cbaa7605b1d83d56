import { asDocuments, asInteger, errorOf, shellText } from '@trivium/documents';
import { TriviumError } from '@trivium/errors';
import { type Document, documentOf, type Value } from '@trivium/values';
import type { WriteRequest, Writes } from '../methods/operation';
import { pick } from '../methods/options';

/** The requests that went into one command. */
export interface Sent {
  /** The position of the first among all those of the statement. */
  readonly start: number;
  readonly kind: WriteRequest['kind'];
  readonly statements: Document[];
}

/** Adds up the replies to a statement's commands. */
export class Tally {
  readonly failures: { readonly position: number; readonly error: TriviumError }[] = [];
  private readonly counts = { insertedCount: 0, matchedCount: 0, modifiedCount: 0, deletedCount: 0, upsertedCount: 0 };
  private readonly insertedIds = new Map<string, Value>();
  private readonly upsertedIds = new Map<string, Value>();

  add({ start, kind, statements }: Sent, reply: Document): void {
    const positionOf = (entry: Document): number => start + asInteger(entry.get('index'));
    const [count, upserted] = [asInteger(reply.get('n')), asDocuments(reply.get('upserted') ?? [])];
    for (const failure of asDocuments(reply.get('writeErrors') ?? []))
      this.failures.push({ position: positionOf(failure), error: errorOf(failure) });
    for (const entry of upserted)
      if (entry.has('_id')) this.upsertedIds.set(String(positionOf(entry)), entry.get('_id') ?? null);
    this.counts[kind === 'insert' ? 'insertedCount' : kind === 'update' ? 'matchedCount' : 'deletedCount'] +=
      count - upserted.length;
    this.counts.upsertedCount += upserted.length;
    if (kind === 'update') this.counts.modifiedCount += asInteger(reply.get('nModified') ?? 0);
    if (kind !== 'insert') return;
    statements.forEach(
      (document, index) =>
        document.has('_id') && this.insertedIds.set(String(start + index), document.get('_id') ?? null),
    );
  }

  result(reports: readonly string[]): Document {
    const { counts, insertedIds, upsertedIds } = this;
    const updateCount = BigInt(counts.insertedCount + counts.matchedCount + counts.deletedCount + counts.upsertedCount);
    const all = documentOf({
      updateCount,
      ...counts,
      insertedId: insertedIds.get('0'),
      insertedIds,
      upsertedId: upsertedIds.get('0'),
      upsertedIds,
    });
    return pick(all, ['updateCount', ...reports]);
  }

  /** The first failure, saying what was written all the same. */
  error({ requests, reports }: Writes, isKept: boolean): TriviumError | undefined {
    const [first] = this.failures;
    if (!first || requests.length === 1) return first?.error;
    const positions = this.failures.slice(0, 20).map(({ position }) => position);
    const written = isKept ? `Written: ${shellText(pick(documentOf(this.counts), reports))}.` : 'Nothing is kept.';
    const summary = `${this.failures.length} of ${requests.length} failed, at index ${positions.join(', ')}. ${written}`;
    return new TriviumError(first.error.code, `${first.error.message} ${summary}`, first.error.context);
  }
}
