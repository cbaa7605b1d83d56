import {
  type Column,
  ColumnFactory,
  type ColumnId,
  type Entity,
  type Expr,
  type Field,
  outputColumns,
  type ScanColumn,
  type SqlDialect,
} from '@trivium/algebra';
import type { CompileContext } from '@trivium/contracts';
import { type Span, TriviumError } from '@trivium/errors';
import { type DataType, inZone, notNull, types } from '@trivium/values';
import type { Expression, Parameter, Star } from '../syntax/expression';
import { type Knowledge, Restart } from './knowledge';
import type { Binders } from './nested';

/** A chain such as `a + b + c` is as deep as it is long, so a tree may be this much deeper than its text nests. */
const CHAIN_ALLOWANCE = 4;
/** Each use of a view, a common table or BETWEEN's operand binds it anew, which can grow exponentially. */
const EXPANSION_ALLOWANCE = 100_000;

/** The state of one attempt to bind a statement. */
export class Binding {
  readonly context: CompileContext;
  /** That of the text being bound, which may be a view's. */
  dialect: SqlDialect;
  readonly zone: string;
  usesClock = false;
  /** What each `*` stood for, so that a view can keep its columns when its tables gain more. */
  readonly expansions = new Map<Star, readonly Expression[]>();

  private readonly columns: ColumnFactory;
  /** The names that the samples of the statement's collections hold, by their lower case. */
  readonly nestedNames = new Map<string, Set<string>>();
  private readonly lowerCase = new Set<ColumnId>();
  /** The sampled fields that each column's type depends on. */
  private readonly samples = new Map<ColumnId, readonly string[]>();
  private recursions: number;
  private depth = 0;
  private budget: number;

  constructor(
    readonly binders: Binders,
    readonly knowledge: Knowledge,
    private readonly parameterCount: number,
    textLength: number,
  ) {
    this.context = knowledge.context;
    this.columns = new ColumnFactory(this.context.partOf?.firstId);
    this.recursions = this.context.partOf?.firstId ?? 0;
    this.dialect = this.context.dialect ?? 'polypheny';
    this.zone = this.context.timeZone ?? 'UTC';
    this.budget = EXPANSION_ALLOWANCE + 2 * textLength;
  }

  get isPostgres(): boolean {
    return this.dialect === 'postgres';
  }

  inDialect<T>(dialect: SqlDialect, bind: () => T): T {
    const outer = this.dialect;
    this.dialect = dialect;
    try {
      return bind();
    } finally {
      this.dialect = outer;
    }
  }

  /** Guards every step down the tree, and places an error that does not know its own place. */
  descend<T>(span: Span, bind: () => T): T {
    const { nestingDepth } = this.context.limits;
    if (this.depth >= nestingDepth * CHAIN_ALLOWANCE) {
      throw new TriviumError(
        'LIMIT_EXCEEDED',
        `The statement chains more than ${this.depth} operators, joins or views (nestingDepth).`,
        { span },
      );
    }
    if (--this.budget < 0) {
      throw new TriviumError(
        'LIMIT_EXCEEDED',
        'The statement is too large once its views and common tables are expanded.',
        { span },
      );
    }
    this.depth++;
    try {
      return bind();
    } catch (error) {
      throw error instanceof TriviumError && !error.context.span ? error.within({ span }) : error;
    } finally {
      this.depth--;
    }
  }

  /** A new column whose values come from the expressions. */
  column(name: string, type: DataType, from: readonly Expr[] = []): Column {
    const column = this.columns.create(name, type);
    const samples = this.samplesBehind(from);
    if (samples.length > 0) this.samples.set(column.id, samples);
    return column;
  }

  scanColumn(entity: Entity, field: Field): ScanColumn {
    if (!field.sampled) {
      const column = this.column(field.name, inZone(field.type, this.zone));
      if (field.lowerCase) this.lowerCase.add(column.id);
      return { ...column, field };
    }
    for (const name of [field.name, ...(field.nestedNames ?? [])]) {
      const spellings = this.nestedNames.get(name.toLowerCase()) ?? new Set();
      this.nestedNames.set(name.toLowerCase(), spellings.add(name));
    }
    const key = [entity.namespace.name, entity.name, field.name].join('\0');
    const column = this.column(field.name, this.knowledge.widened.has(key) ? types.any : inZone(field.type, this.zone));
    if (column.type.kind !== 'any') this.samples.set(column.id, [key]);
    return { ...column, field: field.nestedNames ? { ...field, nestedNames: undefined } : field };
  }

  isLowerCase(expr: Expr): boolean {
    return expr.kind === 'column' && this.lowerCase.has(expr.id);
  }

  dependsOnSample(exprs: readonly Expr[]): boolean {
    return this.samplesBehind(exprs).length > 0;
  }

  /** Starts again with the sampled fields behind the expressions as ANY. It returns if there are none. */
  widenSamples(exprs: readonly Expr[]): void {
    const samples = this.samplesBehind(exprs);
    for (const key of samples) this.knowledge.widened.add(key);
    if (samples.length > 0) throw new Restart();
  }

  private samplesBehind(exprs: readonly Expr[]): string[] {
    if (this.samples.size === 0) return [];
    return [...new Set(exprs.flatMap(typeSources).flatMap((id) => this.samples.get(id) ?? []))];
  }

  /** Until its place gives it a type, a parameter has that of NULL. */
  parameter({ index }: Parameter): Expr {
    return { kind: 'parameter', index, type: this.knowledge.parameterTypes[index] ?? types.null };
  }

  clock(since: 'statement' | 'transaction' = this.isPostgres ? 'transaction' : 'statement'): Expr {
    this.usesClock = true;
    const index = (this.context.partOf?.clockIndex ?? this.parameterCount) + (since === 'transaction' ? 1 : 0);
    return { kind: 'parameter', index, type: notNull(inZone(types.timestamptz, this.zone)) };
  }

  nextRecursion(): number {
    return this.recursions++;
  }
}

/** The columns that an expression's type may depend on. */
function typeSources(expr: Expr): ColumnId[] {
  if (expr.kind === 'column') return [expr.id];
  if (expr.kind === 'call') return expr.args.flatMap(typeSources);
  return expr.kind === 'subquery' && expr.mode === 'scalar' ? outputColumns(expr.plan).map(({ id }) => id) : [];
}
