import { randomBytes } from 'node:crypto';
import { asDocument, asDocuments, asText, malformed } from '@trivium/documents';
import { required, TriviumError } from '@trivium/errors';
import { decodeDocument, type Document, documentOf, encodeDocument } from '@trivium/values';
import type { Database } from '../driver/database';
import { quoteName } from '../quote';
import { pathSql } from './format/columns';
import { OWN_PREFIX, ownName } from './format/migrations';

export interface StoredIndex {
  /** Names its PostgreSQL indexes, and its rows among the unique keys. */
  readonly id: string;
  /** As `createIndexes` took it. */
  readonly specification: Document;
}

export interface Definition {
  readonly validator?: Document;
  /** Without the one on `_id`. */
  readonly indexes: readonly StoredIndex[];
}

export const newId = (): string => randomBytes(12).toString('hex');

/** One collection, which need not exist, and its entry in the schema's list of them. */
export class Collection {
  constructor(
    readonly db: Database,
    readonly schema: string,
    readonly name: string,
  ) {}

  static async names(db: Database, schema: string): Promise<string[]> {
    const rows = await db.query(`SELECT name FROM ${ownName(schema, 'collections')} ORDER BY name COLLATE "C"`);
    return rows.map(([name]) => asText(name));
  }

  get table(): string {
    return tableOf(this.schema, this.name);
  }

  private get list(): string {
    return ownName(this.schema, 'collections');
  }

  async definition(): Promise<Definition | undefined> {
    const [[bytes] = []] = await this.db.query(`SELECT definition FROM ${this.list} WHERE name = $1`, [this.name]);
    if (!(bytes instanceof Uint8Array)) return undefined;
    const stored = decodeDocument(bytes);
    return {
      validator: stored.has('validator') ? asDocument(stored.get('validator')) : undefined,
      indexes: asDocuments(stored.get('indexes')).map((index) => ({
        id: asText(index.get('id')),
        specification: asDocument(index.get('specification')),
      })),
    };
  }

  /** Keeps writers and other changes out until the transaction ends. */
  async lockedDefinition(): Promise<Definition> {
    if (!(await this.definition())) throw new TriviumError('UNKNOWN_ENTITY', `There is no collection "${this.name}".`);
    await this.db.script(`LOCK TABLE ${this.table} IN SHARE ROW EXCLUSIVE MODE`);
    return required(await this.definition(), 'definition of the collection');
  }

  async redefine(definition: Definition): Promise<void> {
    await this.db.run(`UPDATE ${this.list} SET definition = $2 WHERE name = $1`, [this.name, encoded(definition)]);
  }

  /** Gives false if it exists. Of two that create it at once, the second waits for the first. */
  create(validator?: Document): Promise<boolean> {
    const { db, table } = this;
    const id = newId();
    const own = (suffix: string): string => quoteName(`${OWN_PREFIX}${id}_${suffix}`);
    return db.atomically(async () => {
      const entry = [this.name, encoded({ validator, indexes: [] })];
      if ((await db.run(`INSERT INTO ${this.list} VALUES ($1, $2) ON CONFLICT DO NOTHING`, entry)) === 0) return false;
      // Rows stay whole up to the size of a page, as a value kept outside is fetched again for every path that is read.
      await db.script(`
        CREATE TABLE ${table} (
          seq bigint GENERATED ALWAYS AS IDENTITY (SEQUENCE NAME ${ownName(this.schema, `${id}_seq`)}) CONSTRAINT ${own('order')} PRIMARY KEY,
          doc bytea NOT NULL, keys jsonb NOT NULL, elements jsonb NOT NULL, scalars jsonb NOT NULL, spans jsonb NOT NULL
        ) WITH (toast_tuple_target = 8160);
        ALTER TABLE ${table} ${['doc', 'keys', 'elements', 'scalars', 'spans'].map((column) => `ALTER ${column} SET STATISTICS 0`).join(', ')};
        CREATE UNIQUE INDEX ${own('id')} ON ${table} (${required(pathSql(['_id'])).key})`);
      return true;
    });
  }

  async drop(): Promise<void> {
    await this.forgetUniqueKeys((await this.lockedDefinition()).indexes);
    await this.db.script(`DROP TABLE ${this.table}`);
    await this.db.run(`DELETE FROM ${this.list} WHERE name = $1`, [this.name]);
  }

  async truncate(): Promise<void> {
    await this.forgetUniqueKeys((await this.lockedDefinition()).indexes);
    await this.db.script(`TRUNCATE ${this.table}`);
  }

  async rename(to: string): Promise<void> {
    const other = new Collection(this.db, this.schema, checkName(to));
    await this.lockedDefinition();
    if (await other.definition()) throw new TriviumError('ALREADY_EXISTS', `The collection "${to}" already exists.`);
    await this.db.script(`ALTER TABLE ${this.table} RENAME TO ${quoteName(to)}`);
    await this.db.run(`UPDATE ${this.list} SET name = $2 WHERE name = $1`, [this.name, to]);
  }

  async forgetUniqueKeys(indexes: readonly StoredIndex[]): Promise<void> {
    await this.db.run(`DELETE FROM ${ownName(this.schema, 'unique')} WHERE index_id = ANY($1::text[])`, [
      indexes.map(({ id }) => id),
    ]);
  }
}

function checkName(name: string): string {
  if (name.includes('$')) throw malformed(`The name of the collection "${name}" may not hold a $.`);
  return name;
}

export const tableOf = (schema: string, name: string): string => quoteName(schema, checkName(name));

const encoded = ({ validator, indexes }: Definition): Buffer =>
  encodeDocument(
    documentOf({ validator, indexes: indexes.map(({ id, specification }) => documentOf({ id, specification })) }),
  );
