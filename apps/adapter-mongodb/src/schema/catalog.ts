import { sampledField, sampledFields } from '@trivium/adapter-sdk';
import {
  type EntityDescription,
  type EntitySummary,
  EVERY_FIELD,
  type Field,
  type Index,
  sqlOrderKey,
  wholeDocumentField,
} from '@trivium/algebra';
import { hasCode } from '@trivium/errors';
import { decodeDocument, type Document, isDocument, jsonText, type Value } from '@trivium/values';
import type { Command } from '../driver/concerns';
import type { Runner } from '../driver/runner';
import { type Clause, type Code, isPlainName } from '../pipeline/code';
import type { Access } from '../pipeline/join';
import { keyPathField } from '../pipeline/relation';
import { isHidden } from './names';

/** From each end of a collection. A random sample would give other columns each time. */
const SAMPLE_ROWS = 500;
const SAMPLE_BYTES = 12 << 20;
const WANTED_ROWS = 100;

const keysOf = (index: Document): string[] => {
  const key = index.get('key');
  // Text, hashed and geographic indexes serve no comparison.
  return isDocument(key) && ![...key.values()].some((kind) => typeof kind === 'string') ? [...key.keys()] : [];
};

const coversAll = (index: Document): boolean => !index.has('partialFilterExpression') && !index.has('hidden');

const collationOf = (options: Value | undefined): Document | undefined => {
  const collation = isDocument(options) ? options.get('collation') : undefined;
  return isDocument(collation) && collation.get('locale') !== 'simple' ? collation : undefined;
};

/** An index with the collection's own collation finds text through `narrowed`. One with any other finds none for SQL. */
const hasCollation = (index: Document, collation: Document | undefined): boolean =>
  sqlOrderKey(collationOf(index) ?? null) === sqlOrderKey(collation ?? null);

const isDenied = (error: unknown): boolean => hasCode(error, 'PERMISSION_DENIED');

/** What one database holds. Reading it writes nothing. */
export class Catalog {
  constructor(
    private readonly runner: Runner,
    private readonly database: string,
    private readonly isSharded = false,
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
    const [indexes, collation] = [await this.indexes(name), await this.collation(name)];
    const isKeyed = indexes.some((index) => index.get('name') === '_id_');
    const rows = isKeyed ? await this.count(name) : undefined;
    const sample = await this.firstDocuments(name, [{ $limit: SAMPLE_ROWS }]);
    const unseen = Math.min(SAMPLE_ROWS, (rows ?? 0) - sample.length);
    if (unseen > 0)
      sample.push(...(await this.documents({ find: name, sort: { $natural: -1 }, limit: unseen, singleBatch: true })));

    const sampled = sampledFields(sample, rows ?? sample.length);
    for (const wanted of wantedFields.includes(EVERY_FIELD) ? await this.everyName(name) : wantedFields) {
      // An empty collection has no field, and so lacks none in particular.
      const found = sample.length === 0 ? [sampledField(wanted, [])] : await this.lookFor(name, wanted, sampled);
      sampled.push(...found.filter((field) => !sampled.some((known) => known.name === field.name)));
    }
    const whole = wholeDocumentField(sampled);
    // A view takes no collation but its own, in which nothing about text would mean what it means in SQL.
    const fields = [...sampled, whole].map((field) =>
      entity.view && collation ? { ...field, scanOnly: true } : field,
    );
    const rowLocator = isKeyed ? await this.rowLocator(name, whole) : undefined;
    const isIdUnique = isKeyed && !rowLocator;
    return {
      ...entity,
      fields,
      primaryKey: isIdUnique ? ['_id'] : undefined,
      rowLocator,
      foreignKeys: [],
      indexes: indexes
        .filter((index) => coversAll(index) && hasCollation(index, collation))
        .flatMap((index) => describeIndex(index, fields, isIdUnique)),
      estimatedRows: rows,
      collation,
    };
  }

  async access(name: string): Promise<Access> {
    const [all, collation] = [(await this.indexes(name)).filter(coversAll), await this.collation(name)];
    const leading = (indexes: readonly Document[]): string[] => indexes.flatMap((index) => keysOf(index).slice(0, 1));
    return {
      rows: all.some((index) => index.get('name') === '_id_') ? await this.count(name) : 0,
      indexed: leading(all.filter((index) => hasCollation(index, undefined))),
      collated: collation ? leading(all.filter((index) => hasCollation(index, collation))) : [],
    };
  }

  /** Asked each time, as one insert changes it. Every plan for a sort by the path must read an index of no arrays. */
  async isFreeOfArrays(name: string, path: string): Promise<boolean> {
    const explain = { find: name, sort: { [path]: 1 }, limit: 1 };
    const reply = await this.runner.command(this.database, { explain, verbosity: 'queryPlanner' });
    const plan = jsonText(reply.get('queryPlanner') ?? null);
    return plan.includes('"isMultiKey":false') && !/"isMultiKey":true|"stage":"(COLLSCAN|SORT)"/.test(plan);
  }

  /**
   * In a sharded collection `_id` is unique only among the documents of one shard key. A user who may not read the
   * cluster's settings does not learn that key, and finds a document by all of it.
   */
  private async rowLocator(name: string, whole: Field): Promise<Field[] | undefined> {
    if (!this.isSharded) return undefined;
    const find = { find: 'collections', filter: { _id: `${this.database}.${name}` } };
    try {
      const key = (await this.documents(find, 'config'))[0]?.get('key');
      const paths = isDocument(key) ? [...key.keys()].filter((path) => path !== '_id') : [];
      return paths.length > 0 ? ['_id', ...paths].map(keyPathField) : undefined;
    } catch (error) {
      if (!isDenied(error)) throw error;
      return [keyPathField('_id'), whole];
    }
  }

  /** A user who may list only names learns it from the `_id` index, which a view lacks. */
  private async collation(name: string): Promise<Document | undefined> {
    try {
      return collationOf((await this.documents({ listCollections: 1, filter: { name } }))[0]?.get('options'));
    } catch (error) {
      if (!isDenied(error)) throw error;
      return collationOf((await this.indexes(name)).find((index) => index.get('name') === '_id_'));
    }
  }

  /** Searches the whole collection for the name as it is written, and failing that in any case. */
  private async lookFor(collection: string, wanted: string, known: readonly Field[]): Promise<Field[]> {
    if (known.some(({ name }) => name === wanted)) return [];
    const find = (filter: object): Promise<Document[]> =>
      this.firstDocuments(collection, [{ $match: filter }, { $limit: WANTED_ROWS }]);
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

  private async everyName(collection: string): Promise<string[]> {
    const pipeline = [
      { $project: { names: { $map: { input: { $objectToArray: '$$ROOT' }, in: '$$this.k' } } } },
      { $unwind: '$names' },
      { $group: { _id: { $arrayToObject: [[{ k: '$names', v: 1 }]] } } },
    ];
    // Grouped as the names of fields, which no collation takes for equal.
    const found = await this.documents({ aggregate: collection, pipeline, allowDiskUse: true });
    return found
      .flatMap((each) => {
        const named = each.get('_id');
        return isDocument(named) ? [...named.keys()] : [];
      })
      .sort();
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

  /** Stops early where documents are large. Unlike `find` with `singleBatch`, this also reads a view. */
  private async firstDocuments(collection: string, pipeline: readonly Clause[]): Promise<Document[]> {
    const found: Document[] = [];
    let bytes = 0;
    for await (const batch of this.runner.cursor(this.database, { aggregate: collection, pipeline })) {
      found.push(...batch.map((raw) => decodeDocument(raw)));
      bytes += batch.reduce((sum, { length }) => sum + length, 0);
      if (bytes >= SAMPLE_BYTES) break;
    }
    return found;
  }

  private async documents(command: Command, database = this.database): Promise<Document[]> {
    const found: Document[] = [];
    for await (const batch of this.runner.cursor(database, command))
      found.push(...batch.map((raw) => decodeDocument(raw)));
    return found;
  }
}

function describeIndex(index: Document, known: readonly Field[], isIdUnique: boolean): Index[] {
  const [name, keys] = [index.get('name'), keysOf(index)];
  const nested = keys.findIndex((key) => !isPlainName(key) || !known.some((field) => field.name === key));
  const fields = nested < 0 ? keys : keys.slice(0, nested);
  if (typeof name !== 'string' || fields.length === 0) return [];
  const automatic = name === '_id_';
  return [{ name, fields, automatic, unique: automatic ? isIdUnique : index.get('unique') === true && nested < 0 }];
}
