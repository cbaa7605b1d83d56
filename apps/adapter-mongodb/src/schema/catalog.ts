import { sampledField, sampledFields } from '@trivium/adapter-sdk';
import {
  type EntityDescription,
  type EntitySummary,
  type Field,
  type Index,
  wholeDocumentField,
} from '@trivium/algebra';
import { hasCode } from '@trivium/errors';
import { decodeDocument, type Document, isDocument } from '@trivium/values';
import type { Command, Runner } from '../driver/runner';
import { type Code, isPlainName } from '../pipeline/code';
import type { Access } from '../pipeline/join';
import { isHidden } from './names';

/** From each end of a collection. A random sample would give other columns each time. */
const SAMPLE_ROWS = 500;
const WANTED_ROWS = 100;

const keysOf = (index: Document): string[] => {
  const key = index.get('key');
  // Text, hashed and geographic indexes serve no comparison.
  return isDocument(key) && ![...key.values()].some((kind) => typeof kind === 'string') ? [...key.keys()] : [];
};

const coversAll = (index: Document): boolean =>
  !['partialFilterExpression', 'hidden', 'collation'].some((option) => index.has(option));

/** What one database holds. Reading it writes nothing. */
export class Catalog {
  constructor(
    private readonly runner: Runner,
    private readonly database: string,
  ) {}

  async entities(name?: string): Promise<EntitySummary[]> {
    const filter = name === undefined ? {} : { name };
    const found = await this.documents({ listCollections: 1, filter, nameOnly: true, authorizedCollections: true });
    return found
      .flatMap((each): EntitySummary[] => {
        const name = each.get('name');
        if (typeof name !== 'string' || isHidden(name)) return [];
        return [{ name, kind: 'collection', view: each.get('type') === 'view' ? 'plain' : undefined }];
      })
      .sort((left, right) => (left.name < right.name ? -1 : 1));
  }

  async describe(name: string, wantedFields: readonly string[]): Promise<EntityDescription | undefined> {
    const [entity] = await this.entities(name);
    if (!entity) return undefined;
    const indexes = await this.indexes(name);
    const isKeyed = indexes.some((index) => index.get('name') === '_id_');
    const rows = isKeyed ? await this.count(name) : undefined;
    const sample = await this.firstDocuments({ find: name, limit: SAMPLE_ROWS });
    const unseen = Math.min(SAMPLE_ROWS, (rows ?? 0) - sample.length);
    if (unseen > 0) sample.push(...(await this.firstDocuments({ find: name, sort: { $natural: -1 }, limit: unseen })));

    const fields = sampledFields(sample, rows ?? sample.length);
    for (const wanted of wantedFields) {
      // An empty collection has no field, and so lacks none in particular.
      const found = sample.length === 0 ? [sampledField(wanted, [])] : await this.lookFor(name, wanted, fields);
      fields.push(...found.filter((field) => !fields.some((known) => known.name === field.name)));
    }
    return {
      ...entity,
      fields: [...fields, wholeDocumentField(fields)],
      primaryKey: isKeyed ? ['_id'] : undefined,
      foreignKeys: [],
      indexes: indexes.flatMap((index) => describeIndex(index, fields)),
      estimatedRows: rows,
    };
  }

  async access(name: string): Promise<Access> {
    const indexes = (await this.indexes(name)).filter(coversAll);
    return {
      rows: indexes.length > 0 ? await this.count(name) : 0,
      indexed: indexes.flatMap((index) => keysOf(index).slice(0, 1)),
    };
  }

  /** Searches the whole collection for the name as it is written, and failing that in any case. */
  private async lookFor(collection: string, wanted: string, known: readonly Field[]): Promise<Field[]> {
    if (known.some(({ name }) => name === wanted)) return [];
    const find = (filter: object): Promise<Document[]> =>
      this.firstDocuments({ find: collection, filter, limit: WANTED_ROWS });
    const names = { $map: { input: { $objectToArray: '$$ROOT' }, in: '$$this.k' } };
    const exact = await find(
      isPlainName(wanted) ? { [wanted]: { $exists: true } } : { $expr: { $in: [{ $literal: wanted }, names] } },
    );
    if (exact.length > 0) return [sampledField(wanted, exact)];

    const regex = `^${wanted.replace(/[^\p{L}\p{N}]/gu, (mark) => `\\x{${mark.codePointAt(0)?.toString(16)}}`)}\\z`;
    const isWanted: Code = { $regexMatch: { input: '$$this', regex, options: 'i' } };
    const alike = await find({ $expr: { $anyElementTrue: [{ $map: { input: names, in: isWanted } }] } });
    const spellings = alike
      .flatMap((document) => [...document.keys()])
      .filter((name) => name.toLowerCase() === wanted.toLowerCase());
    return [...new Set(spellings)].map((name) => sampledField(name, alike));
  }

  private async count(name: string): Promise<number> {
    return Number((await this.runner.command(this.database, { count: name })).get('n'));
  }

  /** A view has none, and neither has a collection that was dropped. */
  private indexes(name: string): Promise<Document[]> {
    return this.documents({ listIndexes: name }).catch((error: unknown) => {
      if (hasCode(error, 'NOT_SUPPORTED', 'UNKNOWN_ENTITY', 'PERMISSION_DENIED')) return [];
      throw error;
    });
  }

  /** No more than the server's first reply, so that large documents make for a smaller sample. */
  private firstDocuments(find: Command): Promise<Document[]> {
    return this.documents({ ...find, singleBatch: true });
  }

  private async documents(command: Command): Promise<Document[]> {
    const found: Document[] = [];
    for await (const batch of this.runner.cursor(this.database, command))
      found.push(...batch.map((raw) => decodeDocument(raw)));
    return found;
  }
}

function describeIndex(index: Document, known: readonly Field[]): Index[] {
  const [name, keys] = [index.get('name'), keysOf(index)];
  const nested = keys.findIndex((key) => !isPlainName(key) || !known.some((field) => field.name === key));
  const fields = nested < 0 ? keys : keys.slice(0, nested);
  if (typeof name !== 'string' || fields.length === 0 || (name !== '_id_' && !coversAll(index))) return [];
  const automatic = name === '_id_';
  return [{ name, fields, automatic, unique: automatic || (index.get('unique') === true && nested < 0) }];
}
