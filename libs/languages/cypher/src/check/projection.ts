import { required, TriviumError } from '@trivium/errors';
import {
  type AggregateCall,
  ANY_TYPE,
  type Assignment,
  type Expression,
  findAggregate,
  isVolatile,
  rowCount,
  type Step,
} from '@trivium/graphs';
import { variable as variableSyntax } from '../syntax/atom-rules';
import { syntaxError } from '../syntax/tokens';
import type * as Syntax from '../syntax/tree';
import { expectArity, expectType, ExpressionChecker, isAggregateCall, type Override } from './expressions';
import { elementsOf } from './subqueries';
import { type Binding, type Column, Scope, type Typed, typedReference } from './scope';

interface Item {
  readonly name: string;
  readonly syntax: Syntax.Expression;
  readonly isNamed: boolean;
}

/** Leaves out what a comprehension or `reduce` does for each item, where an aggregate has no place. */
const outerArgs = ({ kind, args }: Syntax.Expression): readonly Syntax.Expression[] =>
  args.slice(0, kind === 'comprehension' ? 1 : kind === 'reduce' ? 2 : undefined);

const aggregatesIn = (syntax: Syntax.Expression): Syntax.Expression[] =>
  isAggregateCall(syntax) ? [syntax] : outerArgs(syntax).flatMap(aggregatesIn);

const hasAggregate = (syntax: Syntax.Expression): boolean => aggregatesIn(syntax).length > 0;

const namesIn = (syntax: Syntax.Expression): string[] =>
  syntax.kind === 'variable' ? [syntax.name] : syntax.args.flatMap(namesIn);

function namesInPatterns(syntax: Syntax.Expression): string[] {
  const clauses = syntax.kind === 'subquery' ? syntax.query.branches.flat() : [];
  const paths = clauses.flatMap((clause) => (clause.kind === 'match' ? clause.paths : []));
  return paths.flatMap(elementsOf).flatMap(({ variable }) => variable?.text ?? []);
}

/** The same for expressions that are written alike. */
const fingerprint = (syntax: Syntax.Expression): string =>
  JSON.stringify(syntax, (key, value: unknown) =>
    key === 'span' ? undefined : typeof value === 'bigint' ? { integer: String(value) } : value,
  );

const isSimple = (syntax: Syntax.Expression): boolean =>
  syntax.kind === 'variable' || (syntax.kind === 'property' && syntax.args.every(isSimple));

function itemsOf(clause: Syntax.ClauseOf<'with' | 'return'>, scope: Scope): Item[] {
  const { projection, span } = clause;
  const starred = projection.star ? [...scope.bindings.keys()].sort() : [];
  if (projection.star && starred.length === 0 && clause.kind === 'return')
    throw syntaxError('NoVariablesInScope', 'RETURN * needs a variable to return.', span);
  const written = new Map<string, Item>();
  for (const { expression: syntax, alias, span: place } of projection.items) {
    const subject = syntax.kind === 'mapProjection' ? syntax.args[0] : syntax;
    const given = alias?.text ?? (subject?.kind === 'variable' ? subject.name : undefined);
    const name = given ?? scope.analysis.text.slice(place.start, place.end);
    if (written.has(name))
      throw syntaxError('ColumnNameConflict', `Two columns are named "${name}".`, alias?.span ?? place);
    written.set(name, { name, syntax, isNamed: given !== undefined });
  }
  const kept = starred.filter((name) => !written.has(name));
  return [
    ...kept.map((text) => ({ name: text, syntax: variableSyntax({ text, span }), isNamed: true })),
    ...written.values(),
  ];
}

/** Takes a WITH or a RETURN apart into steps. */
class ProjectionChecker {
  readonly steps: Step[] = [];
  private assignments: Assignment[] = [];
  /** What has been worked out before or by the grouping, by fingerprint. */
  private readonly computed = new Map<string, Binding>();
  private readonly keys: readonly Item[];

  constructor(
    private readonly items: readonly Item[],
    private readonly before: Scope,
  ) {
    this.keys = items.filter(({ syntax }) => !hasAggregate(syntax));
  }

  get aggregates(): boolean {
    return this.keys.length < this.items.length;
  }

  columns(distinct: boolean): Column[] {
    const plain = new ExpressionChecker(this.before);
    const keys = new Map(this.keys.map((item) => [item, this.assign(item, plain.check(item.syntax))]));
    this.flush();
    if (!this.aggregates && !distinct) return Array.from(keys, ([{ name }, binding]) => ({ name, ...binding }));

    for (const [{ syntax }, binding] of keys) this.computed.set(fingerprint(syntax), binding);
    const calls = this.items.flatMap(({ syntax }) => aggregatesIn(syntax)).flatMap((call) => this.aggregateCall(call));
    this.steps.push({
      kind: 'aggregate',
      keys: [...new Set(Array.from(keys.values(), ({ variable }) => variable))],
      calls,
    });
    const grouped = this.before.next();
    for (const [{ syntax }, binding] of keys) if (syntax.kind === 'variable') grouped.bind(syntax.name, binding);
    const checker = new ExpressionChecker(
      grouped,
      this.reusing(grouped, true, (name) => this.before.find(name) !== undefined),
    );
    const columns = this.items.map((item) => ({
      name: item.name,
      ...(keys.get(item) ?? this.assign(item, checker.check(item.syntax))),
    }));
    this.flush();
    return columns;
  }

  /** For ORDER BY and WHERE. After a grouping they see only the columns, by name or as they were written. */
  checkerFor(syntax: Syntax.Expression, columns: readonly Column[], distinct: boolean): ExpressionChecker {
    const isGrouped = this.aggregates || distinct;
    const scope = (isGrouped ? this.before.next() : this.before).child();
    for (const column of columns) scope.bind(column.name, column);
    if (!isGrouped) return new ExpressionChecker(scope);
    const mixes = hasAggregate(syntax);
    const isInKey = (name: string): boolean => mixes && this.keys.some((key) => namesIn(key.syntax).includes(name));
    return new ExpressionChecker(scope, this.reusing(scope, mixes, isInKey));
  }

  /** @param simpleOnly beside an aggregate, only a variable or a property can stand for a key */
  private reusing(scope: Scope, simpleOnly: boolean, isAmbiguous: (name: string) => boolean): Override {
    return (syntax, checker) => {
      const isAggregate = isAggregateCall(syntax);
      const isHidden = (name: string): boolean => checker.scope.find(name) !== scope.find(name);
      const isNamed = syntax.kind === 'variable' && checker.scope.find(syntax.name) !== undefined;
      const mayReuse = !isNamed && (isAggregate || isSimple(syntax) || !simpleOnly) && !namesIn(syntax).some(isHidden);
      const known = mayReuse ? this.computed.get(fingerprint(syntax)) : undefined;
      if (known) return typedReference(known);
      // Its arguments are gone, and that is the more telling error.
      if (isAggregate && this.aggregates)
        for (const arg of syntax.args) new ExpressionChecker(checker.scope).check(arg);
      // In a pattern, a variable that the grouping dropped would be taken for a new one.
      const dropped = namesInPatterns(syntax).find(
        (name) => simpleOnly && this.before.find(name) && !checker.scope.find(name),
      );
      const name = syntax.kind === 'variable' && !isNamed && isAmbiguous(syntax.name) ? syntax.name : dropped;
      if (name === undefined) return undefined;
      const message = `"${name}" is used after a grouping, but is not one of its keys.`;
      throw syntaxError('AmbiguousAggregationExpression', message, syntax.span, 'Work it out in a WITH first.');
    };
  }

  private aggregateCall(syntax: Syntax.Expression): AggregateCall[] {
    const print = fingerprint(syntax);
    if (syntax.kind !== 'function' || this.computed.has(print)) return [];
    const name = syntax.name === 'count(*)' ? 'count' : syntax.name;
    const { parameters, returns } = required(findAggregate(name));
    expectArity(name, [name === syntax.name ? parameters.length : 0], syntax);
    const args = syntax.args.map((arg, index) => {
      if (hasAggregate(arg)) throw syntaxError('NestedAggregation', 'An aggregate cannot hold another.', arg.span);
      const typed = new ExpressionChecker(this.before).check(arg);
      if (isVolatile(typed.expression))
        throw syntaxError('NonConstantExpression', 'An aggregate cannot hold a random value.', arg.span);
      expectType(typed, parameters[index] ?? [], arg.span);
      return typed;
    });
    const variable = this.before.analysis.newVariable(name);
    this.computed.set(print, { variable, type: returns(args[0]?.type ?? ANY_TYPE) });
    return [{ variable, name, args: args.map(({ expression }) => expression), distinct: syntax.distinct }];
  }

  /** A variable that is only passed on keeps its slot. */
  private assign({ name }: Item, { expression, type }: Typed): Binding {
    if (expression.kind === 'variable') return { variable: expression.variable, type };
    const variable = this.before.analysis.newVariable(name);
    this.assignments.push({ variable, expression });
    return { variable, type };
  }

  private flush(): void {
    if (this.assignments.length > 0) this.steps.push({ kind: 'project', items: this.assignments });
    this.assignments = [];
  }
}

function checkBound(syntax: Syntax.Expression | undefined, { analysis }: Scope): Expression | undefined {
  if (!syntax) return undefined;
  const checker = new ExpressionChecker(new Scope(analysis), (part, { scope }) => {
    if (part.kind !== 'variable' || scope.find(part.name)) return undefined;
    throw syntaxError('NonConstantExpression', 'SKIP and LIMIT cannot depend on a variable.', part.span);
  });
  const typed = checker.check(syntax);
  expectType(typed, ['integer'], syntax.span);
  try {
    if (syntax.kind === 'literal') rowCount(syntax.value);
  } catch (error) {
    throw error instanceof TriviumError ? error.within({ span: syntax.span }) : error;
  }
  return typed.expression;
}

export function checkProjection(
  clause: Syntax.ClauseOf<'with' | 'return'>,
  scope: Scope,
): { steps: Step[]; columns: Column[] } {
  const { distinct = false, order, where } = clause.projection;
  const items = itemsOf(clause, scope);
  const checker = new ProjectionChecker(items, scope);
  const columns = checker.columns(distinct);
  const { steps } = checker;
  const keys = order?.map(({ expression, descending }) => ({
    expression: checker.checkerFor(expression, columns, distinct).check(expression).expression,
    descending,
  }));
  if (keys) steps.push({ kind: 'sort', keys });
  const [skip, limit] = [checkBound(clause.projection.skip, scope), checkBound(clause.projection.limit, scope)];
  if (skip ?? limit) steps.push({ kind: 'slice', skip, limit });
  if (where) steps.push({ kind: 'filter', conditions: checker.checkerFor(where, columns, distinct).conjuncts(where) });
  const unnamed = clause.kind === 'with' ? items.find(({ isNamed }) => !isNamed) : undefined;
  if (unnamed)
    throw syntaxError('NoExpressionAlias', 'An expression in WITH needs a name.', unnamed.syntax.span, 'Add AS name.');
  return { steps, columns };
}
