import { required } from '@trivium/errors';
import { ANY_TYPE, itemOf, mustBe, type Query, reference, type Step, unionOf } from '@trivium/graphs';
import { variable as variableSyntax } from '../syntax/atom-rules';
import { syntaxError } from '../syntax/tokens';
import type * as Syntax from '../syntax/tree';
import { ExpressionChecker } from './expressions';
import { checkMatch } from './patterns';
import { checkAwaiting, checkProcedure, givesNoRows } from './procedures';
import { checkProjection } from './projection';
import { Analysis, type CheckedQuery, type Column, Scope } from './scope';
import { checkCreate, checkDelete, checkMerge, checkUpdates } from './updates';

const updatingKinds: ReadonlySet<string> = new Set<Syntax.Clause['kind']>([
  'create',
  'merge',
  'set',
  'remove',
  'delete',
  'foreach',
]);

/** Checks clauses in turn, each in the scope that the ones before it leave. */
class ClauseChecker {
  private readonly steps: Step[] = [];
  private columns?: readonly Column[];
  /** Those of a SHOW, which needs no RETURN. */
  private shown?: readonly Column[];
  /** The last clause may end a query. */
  private isComplete = false;

  constructor(private scope: Scope) {}

  check(clauses: readonly Syntax.Clause[], mayStopShort: boolean): CheckedQuery {
    for (const [index, clause] of clauses.entries()) {
      if (clauses[index - 1]?.kind === 'finish')
        throw syntaxError('InvalidClauseComposition', 'No clause can follow FINISH.', clause.span);
      if (this.columns) throw syntaxError('InvalidClauseComposition', 'No clause can follow RETURN.', clause.span);
      this.isComplete = updatingKinds.has(clause.kind) || clause.kind === 'finish';
      for (const step of this.clause(clause, clauses.length === 1)) this.steps.push(step);
    }
    this.columns ??= this.shown;
    if (!this.columns && !this.isComplete && !mayStopShort)
      throw syntaxError(
        'InvalidClauseComposition',
        'A query must end with RETURN or with an update.',
        required(clauses.at(-1)).span,
      );
    return { steps: this.steps, columns: this.columns };
  }

  private clause(clause: Syntax.Clause, standsAlone: boolean): Step[] {
    const { scope } = this;
    switch (clause.kind) {
      case 'match': {
        const steps = checkMatch(clause.paths, clause.where, scope);
        return clause.optional ? [{ kind: 'apply', mode: 'optional', steps }] : steps;
      }
      case 'finish':
        return [];
      case 'unwind': {
        const { expression, type } = new ExpressionChecker(scope).check(clause.list);
        const variable = scope.declare(clause.variable, mustBe(type, ['list']) ? itemOf(type) : ANY_TYPE);
        return [{ kind: 'unwind', list: expression, variable }];
      }
      case 'with':
      case 'return': {
        const { steps, columns } = checkProjection(clause, scope);
        this.scope = scope.next();
        for (const column of columns) this.scope.bind(column.name, column);
        if (clause.kind === 'return') this.columns = columns;
        return steps;
      }
      case 'create':
        return checkCreate(clause.paths, scope);
      case 'merge':
        return checkMerge(clause, scope);
      case 'set':
      case 'remove':
        return [{ kind: 'update', updates: checkUpdates(clause.items, clause.kind, scope) }];
      case 'delete':
        return [checkDelete(clause, scope)];
      case 'foreach':
        return [this.foreach(clause)];
      case 'subquery':
        return [this.subquery(clause)];
      case 'procedure': {
        if (givesNoRows(clause)) {
          checkAwaiting(clause, scope);
          this.isComplete = true;
          return [];
        }
        const { steps, columns } = checkProcedure(clause, scope);
        if (standsAlone) this.columns = columns;
        if (clause.name.text.startsWith('SHOW')) this.shown = columns;
        return steps;
      }
    }
  }

  private foreach({ variable: name, list, clauses }: Syntax.ClauseOf<'foreach'>): Step {
    const stray = clauses.find(({ kind }) => !updatingKinds.has(kind));
    if (stray) throw syntaxError('InvalidClauseComposition', 'FOREACH can only hold updates.', stray.span);
    const { expression, type } = new ExpressionChecker(this.scope).list(list);
    const inner = this.scope.child();
    const unwind: Step = { kind: 'unwind', list: expression, variable: inner.shadow(name, itemOf(type)) };
    const { steps } = new ClauseChecker(inner).check(clauses, false);
    return { kind: 'apply', mode: 'effects', steps: [unwind, { kind: 'apply', mode: 'effects', steps }] };
  }

  private subquery({ imports, optional, query, span }: Syntax.ClauseOf<'subquery'>): Step {
    const { steps, columns } = checkQuery(query, ([first]) => this.importedScope(imports, first), false);
    for (const column of columns ?? []) this.scope.add({ text: column.name, span }, column);
    this.isComplete = !columns;
    return { kind: 'apply', mode: columns ? (optional ? 'optional' : 'rows') : 'effects', steps };
  }

  /** What `CALL (a, b)` lists stays in sight throughout. Without a list, only a leading WITH sees the outer variables. */
  private importedScope(imports: Syntax.ClauseOf<'subquery'>['imports'], first: Syntax.Clause | undefined): Scope {
    if (imports === 'all') return this.scope.child();
    const imported = new Scope(this.scope.analysis);
    for (const name of imports ?? []) new ExpressionChecker(this.scope).check(variableSyntax(name));
    const isImported = (name: string): boolean =>
      imports ? imports.some(({ text }) => text === name) : first?.kind === 'with';
    for (const [name, binding] of this.scope.bindings) if (isImported(name)) imported.bind(name, binding);
    return imports ? imported.child() : imported;
  }
}

function checkQuery(
  { branches, unions }: Syntax.Query,
  scopeFor: (branch: readonly Syntax.Clause[]) => Scope,
  mayStopShort: boolean,
): CheckedQuery {
  const checked = branches.map((clauses) => new ClauseChecker(scopeFor(clauses)).check(clauses, mayStopShort));
  const [first, union] = [required(checked[0]), unions[0]];
  if (!union) return first;
  const namesOf = ({ columns = [] }: CheckedQuery): string => JSON.stringify(columns.map(({ name }) => name).sort());
  for (const [index, { all, span }] of unions.entries()) {
    if (all !== union.all) throw syntaxError('InvalidClauseComposition', 'UNION and UNION ALL cannot be mixed.', span);
    if (namesOf(required(checked[index + 1])) !== namesOf(first))
      throw syntaxError('DifferentColumnsInUnion', 'The parts of a UNION must return the same columns.', span);
  }

  const { analysis } = scopeFor([]);
  const columnIn = ({ columns }: CheckedQuery, name: string): Column =>
    required(columns?.find((column) => column.name === name));
  const columns = first.columns?.map(({ name }) => ({
    name,
    variable: analysis.newVariable(name),
    type: unionOf(checked.map((branch) => columnIn(branch, name).type)),
  }));
  const aligned = checked.map((branch): Step[] => {
    const items = columns?.map(({ name, variable }) => ({
      variable,
      expression: reference(columnIn(branch, name).variable),
    }));
    return [...branch.steps, { kind: 'project', items: items ?? [] }];
  });
  const distinct: Step[] =
    columns && !union.all ? [{ kind: 'aggregate', keys: columns.map(({ variable }) => variable), calls: [] }] : [];
  return { steps: [{ kind: 'union', branches: aligned }, ...distinct], columns };
}

export interface CheckedStatement {
  readonly query: Query;
  readonly columns?: readonly Column[];
  readonly parameterNames: readonly string[];
}

/** Runs openCypher's compile-time checks, and takes the clauses apart into the runtime's steps. */
export function check(syntax: Syntax.Query, text: string): CheckedStatement {
  const analysis = new Analysis(text, (query, scope) => checkQuery(query, () => scope.child(), true));
  const { steps, columns } = checkQuery(syntax, () => new Scope(analysis), false);
  const query = { steps, results: columns?.map(({ variable }) => variable), slots: analysis.slots };
  return { query, columns, parameterNames: [...analysis.parameters.keys()] };
}
