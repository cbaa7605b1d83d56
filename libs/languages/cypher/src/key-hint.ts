import type { ExecutionContext, ExplainNode, KeyHint, Program, ProgramResult, ResultShape } from '@trivium/contracts';
import { Decimal, Double, ObjectId, type Value } from '@trivium/values';
import type { CheckedStatement } from './check/query';
import { quoteName } from './syntax/literals';
import type * as Syntax from './syntax/tree';

interface Variant {
  readonly program: Program;
  readonly parameterNames: readonly string[];
}

/** A cell shows a temporal value as text, so text that could be one must not be compared in Cypher. */
const MAY_BE_TEMPORAL = /^(?:[+-]?\d{4,}-\d\d-\d\d|\d\d:\d\d|P[T\d-])/;

/** The Cypher values that a join could take as equal to the key; undefined where that is not certain. */
function equivalents(key: Value): Value[] | undefined {
  if (typeof key === 'string') return MAY_BE_TEMPORAL.test(key) ? undefined : [key];
  if (key instanceof ObjectId) return [key.toHexString()];
  if (key instanceof Decimal) return key.precision <= 15 && !key.nonFinite ? [Number(key.toString())] : undefined;
  if (typeof key === 'number' || key instanceof Double) return Number.isNaN(Number(key)) ? undefined : [key];
  return key === null ? [] : typeof key === 'object' ? undefined : [key];
}

/** The text of each column that a filter before the RETURN could test. */
function filterableColumns(
  { projection }: Syntax.ClauseOf<'return'>,
  { columns = [] }: CheckedStatement,
  text: string,
): (string | undefined)[] {
  if (projection.skip ?? projection.limit) return [];
  const starred = columns.slice(0, columns.length - projection.items.length).map(({ name }) => quoteName(name));
  const isPlain = (syntax: Syntax.Expression): boolean =>
    (syntax.kind === 'variable' ||
      syntax.kind === 'property' ||
      (syntax.kind === 'function' && ['id', 'elementid'].includes(syntax.name))) &&
    syntax.args.every(isPlain);
  return [
    ...starred,
    ...projection.items.map(({ expression, span }) =>
      isPlain(expression) ? text.slice(span.start, span.end) : undefined,
    ),
  ];
}

/**
 * Passes a join's keys into the statement of a `TABLE(cypher(...))`, as a filter before its RETURN. Neo4j and the graph
 * runtime both move that up to the pattern.
 *
 *   MATCH (p)-->(q) RETURN p.id, count(q)   =>   MATCH (p)-->(q) WITH * WHERE p.id IN $keys RETURN p.id, count(q)
 */
class KeyedProgram implements Program {
  readonly shape?: ResultShape;
  private readonly variants = new Map<string, Variant>();

  constructor(
    private readonly plain: Program,
    private readonly columns: readonly (string | undefined)[],
    private readonly parameterNames: readonly string[],
    private readonly filteredBy: (condition: string) => Variant,
  ) {
    this.shape = plain.shape;
  }

  run(context: ExecutionContext, parameters: readonly Value[], keys?: KeyHint): Promise<ProgramResult> {
    const filters = (keys?.columns ?? []).flatMap((column, position) => {
      const lists = keys?.rows.map((row) => equivalents(row[position] ?? null)) ?? [];
      const text = this.columns[column];
      return text !== undefined && lists.every((list) => list !== undefined) ? [{ text, values: lists.flat() }] : [];
    });
    if (filters.length === 0) return this.plain.run(context, parameters);
    const values = new Map(this.parameterNames.map((name, index) => [name, parameters[index] ?? null]));
    const tests = filters.map((filter) => {
      let name = 'keys';
      while (values.has(name)) name += '_';
      values.set(name, filter.values);
      return `${filter.text} IN $${name}`;
    });
    const condition = tests.join(' AND ');
    const variant = this.variants.get(condition) ?? this.filteredBy(condition);
    this.variants.set(condition, variant);
    return variant.program.run(
      context,
      variant.parameterNames.map((name) => values.get(name) ?? null),
    );
  }

  explain(context: ExecutionContext, parameters: readonly Value[]): Promise<ExplainNode> {
    return this.plain.explain(context, parameters);
  }
}

/** @param compile makes a program of the statement with some text put in at an offset */
export function takingKeys(
  program: Program,
  query: Syntax.Query,
  checked: CheckedStatement,
  text: string,
  compile: (offset: number, inserted: string) => Variant,
): Program {
  const [clauses, another] = query.branches;
  const last = clauses?.at(-1);
  if (another || last?.kind !== 'return' || clauses?.[0]?.kind === 'procedure') return program;
  return new KeyedProgram(program, filterableColumns(last, checked, text), checked.parameterNames, (condition) =>
    compile(last.span.start, `WITH * WHERE ${condition} `),
  );
}
