import { createHash } from 'node:crypto';
import type { Field, ForeignKey, Index, ReferentialAction } from '@trivium/algebra';
import { type DataType, isInteger } from '@trivium/values';
import { pgTypeOf, typeSqlOf } from '../types/pg-types';
import type { ListedEntity, ListedNamespace } from './listing';
import { READER, shownAs, SYSTEM } from './setup';
import { identifier, identifiers, literal } from './sql-text';

/** One object in PGlite. It stays for as long as its `id` is wanted. */
export interface Twin {
  readonly id: string;
  readonly create: string;
  readonly drop: string;
}

const FIRST_OID = 2 ** 24;
const NAME_BYTES = 63;
const SEQUENCE_COLUMNS = 3;
const SYSTEM_COLUMNS = new Set(['tableoid', 'ctid', 'xmin', 'xmax', 'cmin', 'cmax']);

const actions: Record<ReferentialAction, string> = {
  none: 'NO ACTION',
  restrict: 'RESTRICT',
  cascade: 'CASCADE',
  setNull: 'SET NULL',
  setDefault: 'SET DEFAULT',
};

const digestOf = (text: string): Buffer => createHash('sha256').update(text).digest();

/** `needs` are the twins that take this one with them when they are dropped. */
const twin = (create: string, drop: string, ...needs: readonly Twin[]): Twin => ({
  id: digestOf([create, ...needs.map(({ id }) => id)].join()).toString('base64'),
  create,
  drop,
});

/** PostgreSQL would cut a longer name, and a statement that used the cut one would not find it. */
const fits = (name: string): boolean => name !== '' && Buffer.byteLength(name) <= NAME_BYTES && !name.includes('\0');

const nameOf = ({ namespace, name }: ListedEntity): string => `${identifier(namespace.name)}.${identifier(name)}`;

const sameFields = (left: readonly string[], right: readonly string[] = []): boolean =>
  identifiers(left) === identifiers(right);

const columnsOf = ({ fields }: ListedEntity): Field[] => fields.filter(({ hidden, name }) => !hidden && fits(name));

/** Builds the empty twins of all that one user may see, each after those that it needs. */
class TwinBuilder {
  readonly twins: Twin[] = [];
  private readonly oids = new Set<number>();
  private readonly relationNames = new Set<string>();
  /** Each table's twin, and those of its indexes. */
  private readonly tables = new Map<ListedEntity, Twin[]>();

  constructor(listing: readonly ListedNamespace[]) {
    const shown = listing.filter(({ namespace: { name } }) => fits(name) && !/^pg_|^information_schema$/.test(name));
    for (const { namespace, entities } of shown) {
      const schema = this.addSchema(namespace.name);
      for (const entity of entities) if (fits(entity.name)) this.addRelation(entity, schema);
    }
    for (const [entity, twins] of this.tables) twins.push(...this.addIndexes(entity, twins));
    for (const entity of this.tables.keys()) for (const key of entity.foreignKeys) this.addForeignKey(entity, key);
  }

  /** A client may keep an OID, so it follows from the name: the same after a restart, and on every gateway. */
  private oidOf(...path: readonly string[]): number {
    let oid = FIRST_OID + (digestOf(JSON.stringify(path)).readUInt32BE() % (2 ** 31 - 2 * FIRST_OID));
    while (this.oids.has(oid)) oid++;
    this.oids.add(oid);
    return oid;
  }

  private add(added: Twin): Twin {
    this.twins.push(added);
    return added;
  }

  private addSchema(name: string): Twin {
    const oid = this.oidOf(name);
    const create = `INSERT INTO pg_namespace (oid, nspname, nspowner) VALUES (${oid}, ${literal(name)}, ${READER})`;
    return this.add(twin(create, `DELETE FROM pg_namespace WHERE oid = ${oid}`));
  }

  private addRelation(entity: ListedEntity, schema: Twin): void {
    const name = nameOf(entity);
    const columns = columnsOf(entity);
    const kind = entity.view === undefined ? 'TABLE' : entity.view === 'plain' ? 'VIEW' : 'MATERIALIZED VIEW';
    const [oid, rowType, arrayType] = ['class', 'row', 'array'].map((part) => this.oidOf(name, part));
    const comment = (on: string, text: string | undefined): string[] =>
      text === undefined ? [] : [`COMMENT ON ${on} IS ${literal(text)}`];
    const statements = [
      `CALL ${SYSTEM}.next_table(${oid}, ${rowType}, ${arrayType}, ${columns.length})`,
      kind === 'TABLE' ? createTable(name, columns) : createView(kind, name, columns, entity.query),
      ...columns.flatMap((column, index) => renameSystemColumn(`${oid}`, column, index)),
      `UPDATE pg_class SET relowner = ${READER}, relispopulated = true WHERE oid = ${oid}`,
      ...comment(`${kind} ${name}`, entity.comment),
      ...columns.flatMap((column) => comment(`COLUMN ${name}.${identifier(column.name)}`, column.comment)),
    ];
    const relation = this.add(twin(statements.join(';\n'), `DROP ${kind} IF EXISTS ${name} CASCADE`, schema));
    this.relationNames.add(name);
    if (kind !== 'TABLE') return;
    this.tables.set(entity, [relation]);
    for (const column of columns) this.addSequence(entity, column, relation);
  }

  /** Tools know a column that numbers itself by its sequence. */
  private addSequence(entity: ListedEntity, { name, type, generated, default: fallback }: Field, relation: Twin): void {
    const isIdentity = generated === 'always' || generated === 'byDefault';
    if (!isInteger(type) || !(isIdentity || fallback?.startsWith('nextval('))) return;
    const table = nameOf(entity);
    const sequence = `${identifier(entity.namespace.name)}.${this.freeName(entity, `${entity.name}_${name}_seq`)}`;
    const create = isIdentity
      ? `ALTER TABLE ${table} ALTER ${identifier(name)} ADD GENERATED ${generated === 'always' ? 'ALWAYS' : 'BY DEFAULT'}
           AS IDENTITY (SEQUENCE NAME ${sequence})`
      : `CREATE SEQUENCE ${sequence}; UPDATE pg_class SET relowner = ${READER} WHERE oid = ${literal(sequence)}::regclass;
         ALTER SEQUENCE ${sequence} OWNED BY ${table}.${identifier(name)}`;
    // It goes when its table does.
    this.add(
      twin(`CALL ${SYSTEM}.next_table(${this.oidOf(sequence)}, 0, 0, ${SEQUENCE_COLUMNS}); ${create}`, '', relation),
    );
  }

  private addIndexes(entity: ListedEntity, needs: readonly Twin[]): Twin[] {
    const { primaryKey, indexes } = entity;
    const table = nameOf(entity);
    const columnNames = new Set(columnsOf(entity).map(({ name }) => name));
    const ofKey = indexes.find((index) => index.automatic && index.unique && sameFields(index.fields, primaryKey));
    const key: Index | undefined =
      ofKey ?? (primaryKey && { name: `${entity.name}_pkey`, fields: primaryKey, unique: true, automatic: true });
    const listed = ofKey || !key ? indexes : [key, ...indexes];
    const added = listed
      .filter(({ fields }) => fields.length > 0 && fields.every((field) => columnNames.has(field)))
      .map((index) => {
        const name = this.freeName(entity, index.name);
        const fields = identifiers(index.fields);
        const next = `CALL ${SYSTEM}.next_index(${this.oidOf(table, 'index', index.name)});`;
        if (index.automatic && index.unique) {
          const constraint = `${name} ${index === key ? 'PRIMARY KEY' : 'UNIQUE'} (${fields})`;
          return twin(
            `${next} ALTER TABLE ${table} ADD CONSTRAINT ${constraint}`,
            dropConstraint(table, name),
            ...needs,
          );
        }
        const create = `${next} CREATE ${index.unique ? 'UNIQUE' : ''} INDEX ${name} ON ${table} (${fields})`;
        return twin(create, `DROP INDEX IF EXISTS ${identifier(entity.namespace.name)}.${name} CASCADE`, ...needs);
      });
    this.twins.push(...added);
    // Last, as building an index counts the twin's own rows.
    const rows = Math.round(entity.estimatedRows ?? -1);
    this.add(
      twin(
        `UPDATE pg_class SET reltuples = ${rows} WHERE oid = to_regclass(${literal(table)})`,
        '',
        ...needs,
        ...added,
      ),
    );
    return added;
  }

  /** An index's name is unique in its schema here, but only in its collection at MongoDB. */
  private freeName({ namespace, name: table }: ListedEntity, wanted: string): string {
    const isFree = (name: string): boolean =>
      fits(name) && !this.relationNames.has(`${identifier(namespace.name)}.${identifier(name)}`);
    const name = [wanted, `${table}_${wanted}`].find(isFree) ?? `index_${this.relationNames.size}`;
    this.relationNames.add(`${identifier(namespace.name)}.${identifier(name)}`);
    return identifier(name);
  }

  private addForeignKey(entity: ListedEntity, { name, fields, referenced, onUpdate, onDelete }: ForeignKey): void {
    const target = [...this.tables.keys()].find(
      (each) =>
        each.name === referenced.entity &&
        each.namespace.container === referenced.container &&
        each.namespace.source === entity.namespace.source,
    );
    if (!target) return;
    const table = nameOf(entity);
    const create = `ALTER TABLE ${table} ADD CONSTRAINT ${identifier(name)} FOREIGN KEY (${identifiers(fields)})
      REFERENCES ${nameOf(target)} (${identifiers(referenced.fields)}) ON UPDATE ${actions[onUpdate]} ON DELETE ${actions[onDelete]}`;
    const needs = [entity, target].flatMap((each) => this.tables.get(each) ?? []);
    this.add(twin(create, dropConstraint(table, identifier(name)), ...needs));
  }
}

const dropConstraint = (table: string, name: string): string =>
  `ALTER TABLE IF EXISTS ${table} DROP CONSTRAINT IF EXISTS ${name} CASCADE`;

/** CREATE refuses the name of a system column, so such a column gets it afterwards. */
const firstNameOf = ({ name }: Field, index: number): string =>
  identifier(SYSTEM_COLUMNS.has(name) ? `${SYSTEM}_${index}` : name);

function renameSystemColumn(oid: string, { name }: Field, index: number): string[] {
  if (!SYSTEM_COLUMNS.has(name)) return [];
  return [
    `DELETE FROM pg_attribute WHERE attrelid = ${oid} AND attname = '${name}'`,
    `UPDATE pg_attribute SET attname = '${name}' WHERE attrelid = ${oid} AND attnum = ${index + 1}`,
  ];
}

/** A plain string is the one default that every dialect writes alike. */
function defaultOf(text: string, type: DataType): string {
  const isString =
    /^'[^'\\\0]*'$/.test(text) && ['text', 'varchar', 'bpchar'].includes(pgTypeOf(type).name) && type.kind === 'text';
  return isString ? text : `${shownAs(text)}::${typeSqlOf(type)}`;
}

function createTable(name: string, columns: readonly Field[]): string {
  const definitions = columns.map((column, index) => {
    const type = typeSqlOf(column.type);
    const fallback = column.default === undefined ? '' : `DEFAULT ${defaultOf(column.default, column.type)}`;
    return `${firstNameOf(column, index)} ${type} ${column.type.nullable ? '' : 'NOT NULL'} ${fallback}`;
  });
  return `CREATE TABLE ${name} (${definitions.join(', ')})`;
}

function createView(kind: string, name: string, columns: readonly Field[], query = ''): string {
  const items = columns.map((column, index) => `NULL::${typeSqlOf(column.type)} AS ${firstNameOf(column, index)}`);
  return `CREATE ${kind} ${name} AS SELECT ${items.join(', ')} WHERE ${shownAs(query)} IS NOT NULL ${kind === 'VIEW' ? '' : 'WITH NO DATA'}`;
}

export const twinsOf = (listing: readonly ListedNamespace[]): readonly Twin[] => new TwinBuilder(listing).twins;

/** The statements that turn one set of twins into another. */
export function changesBetween(present: readonly Twin[], wanted: readonly Twin[]): string[] {
  const presentIds = new Set(present.map(({ id }) => id));
  const wantedIds = new Set(wanted.map(({ id }) => id));
  const drops = present.filter(({ id, drop }) => drop && !wantedIds.has(id)).map(({ drop }) => drop);
  const creates = wanted.filter(({ id }) => !presentIds.has(id)).map(({ create }) => create);
  return [...drops.reverse(), ...creates];
}
