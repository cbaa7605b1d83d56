import type { ExecutionContext, ExplainNode, KeyHint, Program, ProgramResult, ResultShape } from '@trivium/contracts';
import type { Span } from '@trivium/errors';
import { Decimal, Double, ObjectId, type Value } from '@trivium/values';
import type { CheckedStatement } from './check/query';
import { variable } from './syntax/atom-rules';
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

/** What each column is, where a filter before the RETURN could test it. */
function filterableColumns(
  { projection, span }: Syntax.ClauseOf<'return'>,
  { columns = [] }: CheckedStatement,
): (Syntax.Expression | undefined)[] {
  if (projection.skip ?? projection.limit) return [];
  const starred = columns
    .slice(0, columns.length - projection.items.length)
    .map(({ name }) => variable({ text: name, span }));
  const isPlain = (syntax: Syntax.Expression): boolean =>
    (syntax.kind === 'variable' ||
      syntax.kind === 'property' ||
      (syntax.kind === 'function' && ['id', 'elementid'].includes(syntax.name))) &&
    syntax.args.every(isPlain);
  return [...starred, ...projection.items.map(({ expression }) => (isPlain(expression) ? expression : undefined))];
}

/** `WITH * WHERE subject IN $parameter AND ...`, before the RETURN at `span`. */
export interface Narrowing {
  readonly span: Span;
  readonly tests: readonly { readonly subject: Syntax.Expression; readonly parameter: string }[];
}

export function narrowedQuery(
  { branches: [clauses = []], unions }: Syntax.Query,
  { span, tests }: Narrowing,
): Syntax.Query {
  const args = tests.map(({ subject, parameter }): Syntax.Expression => {
    const list = { kind: 'parameter', name: parameter, args: [], span } as const;
    return { kind: 'operator', name: 'IN', args: [subject, list], span };
  });
  const projection = { star: true, items: [], where: { kind: 'and', args, span } } as const;
  return { branches: [clauses.toSpliced(-1, 0, { kind: 'with', projection, span })], unions };
}

function printed(subject: Syntax.Expression): string {
  const operand = subject.args.map(printed).join();
  if (subject.kind === 'variable') return quoteName(subject.name);
  if (subject.kind === 'property') return `${operand}.${quoteName(subject.key)}`;
  return `${subject.kind === 'function' && subject.name === 'id' ? 'id' : 'elementId'}(${operand})`;
}

/** The same for a source that takes text. */
export function narrowedText(text: string, { start, end }: Span, { span, tests }: Narrowing): string {
  const condition = tests.map(({ subject, parameter }) => `${printed(subject)} IN $${parameter}`).join(' AND ');
  return `${text.slice(start, span.start)} WITH * WHERE ${condition} ${text.slice(span.start, end)}`;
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
    private readonly columns: readonly (Syntax.Expression | undefined)[],
    private readonly parameterNames: readonly string[],
    private readonly filteredBy: (tests: Narrowing['tests']) => Variant,
  ) {
    this.shape = plain.shape;
  }

  run(context: ExecutionContext, parameters: readonly Value[], keys?: KeyHint): Promise<ProgramResult> {
    const filters = (keys?.columns ?? []).flatMap((column, position) => {
      const lists = keys?.rows.map((row) => equivalents(row[position] ?? null)) ?? [];
      const subject = this.columns[column];
      return subject && lists.every((list) => list !== undefined) ? [{ column, subject, values: lists.flat() }] : [];
    });
    if (filters.length === 0) return this.plain.run(context, parameters);
    const values = new Map(this.parameterNames.map((name, index) => [name, parameters[index] ?? null]));
    const tests = filters.map((filter) => {
      let name = 'keys';
      while (values.has(name)) name += '_';
      values.set(name, filter.values);
      return { subject: filter.subject, parameter: name };
    });
    const key = filters.map(({ column }) => column).join();
    const variant = this.variants.get(key) ?? this.filteredBy(tests);
    this.variants.set(key, variant);
    return variant.program.run(
      context,
      variant.parameterNames.map((name) => values.get(name) ?? null),
    );
  }

  explain(context: ExecutionContext, parameters: readonly Value[]): Promise<ExplainNode> {
    return this.plain.explain(context, parameters);
  }
}

export function takingKeys(
  program: Program,
  query: Syntax.Query,
  checked: CheckedStatement,
  compile: (narrowing: Narrowing) => Variant,
): Program {
  const [clauses, another] = query.branches;
  const last = clauses?.at(-1);
  if (another || last?.kind !== 'return' || clauses?.[0]?.kind === 'procedure') return program;
  return new KeyedProgram(program, filterableColumns(last, checked), checked.parameterNames, (tests) =>
    compile({ span: last.span, tests }),
  );
}
