import { type Capabilities, isWrite, outputColumns, type Plan, targetOf, walk, type Write } from '@trivium/algebra';
import type { FragmentRequest } from '@trivium/contracts';
import { PostgresGenerator } from '@trivium/sqlgen';
import type { DataType, Value } from '@trivium/values';
import { textOf } from './codec/encode';
import type { Database } from './driver/database';
import { checkReachable, storeOf } from './namespaces';
import { type Pages, pagesSql } from './parts';
import { quoteName, quoteText } from './quote';
import { Repertoire } from './repertoire';
import { withinLimits } from './server-limits';
import type { ServerTraits } from './server-traits';
import { withStoreFilters } from './store-filters';
import { quoteField } from './tables/column-names';
import { matchField, readField, TIMESTAMPTZ, writeField } from './tables/conversions';
import { asStored } from './tables/definitions';
import { functionCallSql, readRoutines, type Routine } from './tables/functions';
import { nativeQuerySql } from './tables/native-query';

export interface Compiled {
  readonly text: string;
  /** The values of the text's placeholders. */
  readonly bind: (request: FragmentRequest) => Value[];
  readonly callsFunctions: boolean;
  /** It selects the documents of a collection, which need not exist. */
  readonly readsDocuments: boolean;
  /** Empty for a write that gives a count. */
  readonly resultTypes: readonly DataType[];
}

const FIRST_VERSION_WITH_MERGE = 15;
/** Before it, each part would scan the whole table. */
const FIRST_VERSION_WITH_PAGE_RANGES = 14;

/** Turns algebra into SQL for one server, once for each plan. */
export class Compiler {
  readonly generator: PostgresGenerator;
  /** Set outside UTF-8. */
  readonly repertoire: Repertoire | undefined;
  private readonly compiled = new WeakMap<Plan | Write, Compiled>();
  /** By schema, as last read. */
  private readonly routines = new Map<string, readonly Routine[]>();

  /** @param pages all that it reads of a table */
  constructor(
    private readonly traits: ServerTraits,
    pages?: Pages,
  ) {
    this.repertoire = traits.encoding === 'UTF8' ? undefined : new Repertoire();
    this.generator = new PostgresGenerator({
      quoteName,
      quoteText,
      textOf,
      columnName: quoteField,
      // In UTC an instant needs no conversion, which would slow a large scan.
      readField: (field, column) =>
        traits.isInUtc && field.nativeType === TIMESTAMPTZ ? column : readField(field, column),
      // The fields of a table that the same statement creates have not been described.
      writeField: (field, value) => writeField(field.nativeType === undefined ? asStored(field) : field, value),
      matchField,
      foldsEveryLetter: traits.foldsEveryLetter,
      scan: (scan) =>
        scan.entity.kind === 'table' ? pages && pagesSql(scan, pages) : storeOf(scan.entity.namespace.model).scan(scan),
      tableFunction: (node, args) =>
        node.callee.kind === 'function' && node.callee.native
          ? nativeQuerySql(node.callee.native, node)
          : functionCallSql(this.routines.get(node.namespace.container) ?? [], node, args),
      sortsByCodePoint: traits.sortsByCodePoint,
      caseCollation: traits.caseCollation ?? undefined,
    });
  }

  get capabilities(): Capabilities {
    const { writes, ...relational } = this.generator.capabilities;
    const { canPrepare, mayNotify, mayCreateSchemas, encoding } = this.traits;
    const mayRefusePrepare = mayNotify ? { markers: mayCreateSchemas } : undefined;
    const all: Capabilities = {
      ...relational,
      writes: writes.filter((kind) => kind !== 'merge' || this.traits.version >= FIRST_VERSION_WITH_MERGE),
      createsElements: true,
      tableFeatures: ['returning', 'onConflict', 'joinedWrites', 'lockingReads'],
      parts: this.traits.version >= FIRST_VERSION_WITH_PAGE_RANGES,
      documents: 'stored',
      graphs: 'stored',
      facets: true,
      transactions: { savepoints: true, namedSavepoints: true, prepare: canPrepare, mayRefusePrepare, rowLocks: true },
    };
    return withinLimits(all, encoding);
  }

  forPages(pages: Pages): Compiler {
    return new Compiler(this.traits, pages);
  }

  known(root: Plan | Write): Compiled | undefined {
    return this.compiled.get(root);
  }

  async compile(db: Database, root: Plan | Write): Promise<Compiled> {
    const known = this.known(root);
    if (known) return known;
    const functionSchemas = new Set<string>();
    let readsDocuments = false;
    if (isWrite(root)) checkReachable(targetOf(root).namespace.container);
    walk(root, {
      plan(node) {
        if (node.kind === 'scan') checkReachable(node.entity.namespace.container);
        readsDocuments ||= node.kind === 'scan' && node.columns.some(({ field }) => field.facet?.kind === 'document');
        if (node.kind === 'tableFunction') functionSchemas.add(node.namespace.container);
      },
    });
    for (const schema of functionSchemas) {
      checkReachable(schema);
      this.routines.set(schema, await readRoutines(db, schema));
    }
    const { root: rewritten, allParameters } = withStoreFilters(root, this.repertoire);
    const { text, slots } = this.generator.generate(rewritten);
    const bind: Compiled['bind'] = ({ parameters = [], inputs }) =>
      this.generator.bind(slots, { parameters: allParameters(parameters), inputs });
    const resultTypes = (isWrite(root) ? (root.returning ?? []) : outputColumns(root)).map((column) => column.type);
    const compiled = { text, bind, resultTypes, readsDocuments, callsFunctions: functionSchemas.size > 0 };
    this.compiled.set(root, compiled);
    return compiled;
  }
}
