import {
  type Capabilities,
  type Column,
  type Expr,
  type Field,
  isWrite,
  type Plan,
  type Write,
} from '@trivium/algebra';
import { notSupported } from '@trivium/errors';
import {
  type Dialect,
  expressionsOver,
  generateInline,
  inlineCapabilities,
  leaf,
  NOTHING,
  querySql,
  raw,
  type Template,
} from '@trivium/sqlgen/kit';
import { mysqlDialect } from './dialect/dialect';
import { MAX_DECIMAL, quoteName } from './dialect/spelling';
import { StoredColumns } from './dialect/stored-columns';
import { WriteRenderer } from './dialect/write';
import type { Traits } from './driver/session';

/** A longer list of keys takes the server longer to plan than the table takes to read. */
const MAX_KEYS = 100_000;

/** Turns algebra into SQL for one server, once for each plan. */
export class Compiler {
  private readonly storage: StoredColumns;
  private readonly dialect: Dialect;
  private readonly compiled = new WeakMap<Plan | Write, Template>();

  constructor(readonly traits: Traits) {
    this.storage = new StoredColumns(traits);
    this.dialect = mysqlDialect(traits, this.storage);
  }

  get capabilities(): Capabilities {
    const common = inlineCapabilities(this.dialect);
    return {
      ...common,
      nodes: [...common.nodes, 'input'],
      decimals: MAX_DECIMAL,
      maxKeys: MAX_KEYS,
      lacks: ['intersect', 'except', 'groupsFrames', 'rangeOffsets', 'simultaneousAssignments'],
      features: ['distinctAggregates', 'filteredAggregates'],
      joins: { types: ['inner', 'left', 'semi', 'anti'], condition: 'any', acrossContainers: true },
      writes: ['insert', 'update', 'delete', 'updateByKey', 'deleteByKey'],
      transactions: { savepoints: true, namedSavepoints: true, prepare: true, rowLocks: true },
    };
  }

  compile(root: Plan | Write): Template {
    const template = this.compiled.get(root) ?? this.generate(root);
    this.compiled.set(root, template);
    return template;
  }

  /** For DEFAULT and CHECK, where a parameter is the clock. A column's id is its position. */
  expression(expr: Expr, fields: readonly Field[] = []): string {
    const dialect: Dialect = {
      ...this.dialect,
      constant: (each, names) => {
        if (each.kind === 'parameter') return raw('utc_timestamp(6)');
        // MySQL keeps the definition with backslashes, which a session with NO_BACKSLASH_ESCAPES could not read again.
        if (typeof each.value !== 'string' || !/['\\\p{Cc}]/u.test(each.value))
          return this.dialect.constant(each, names);
        const bytes = Buffer.from(each.value).toString('hex');
        return raw(`(convert(x'${bytes}' using utf8mb4) collate ${this.traits.exactCollation})`);
      },
    };
    const row = leaf(
      fields.map(({ name, type }, id): Column => ({ id, name, type })),
      { from: NOTHING, columns: fields.map((field) => raw(this.storage.readField(field, quoteName(field.name)))) },
    );
    return generateInline(dialect, (context) => expressionsOver(row, context).render(expr))({});
  }

  /** The value of a DEFAULT clause. */
  defaultOf(field: Field, value: Expr): string {
    return `(${this.storage.writeField(field, this.expression(value))})`;
  }

  private generate(root: Plan | Write): Template {
    return generateInline(this.dialect, (context) => {
      if (!isWrite(root)) return querySql(root, context, { ordered: true });
      if (root.kind === 'merge') throw notSupported('MERGE as one statement at MySQL');
      return new WriteRenderer(this.storage, context).render(root);
    });
  }
}
