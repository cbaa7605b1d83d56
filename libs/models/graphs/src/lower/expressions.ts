import { call, type Expr } from '@trivium/algebra';
import { collationOf, isFloat, isInteger, notNull, types } from '@trivium/values';
import { isVolatile } from '../functions/table';
import { constant, type Expression, type Step } from '../query/query';
import { contains } from '../query/walk';
import { allOf } from '../sources/source';
import { isList, kindOf } from '../values/value';
import { compare, isNullConstant, membership, narrowToIds, narrowToNumbers } from './comparisons';
import { arithmetic, asArray, asScalar, choice, component, findNested, lowerCall, lowerCased } from './functions';
import type { Relation } from './relation';
import { isAmong } from './stored-properties';
import { constantTerm, NULL, propertyTerm, scalar, type Term, typed, UNKNOWN } from './term';

/** Longer chains stay in the gateway, where they are flat. */
const MAX_CHAIN = 16;
/** Some operators write an operand twice, so nested ones would grow exponentially. */
const MAX_DEPTH = 12;

const truthOf = (term: Term | undefined): Expr | undefined => {
  const expr = term && isNullConstant(term) ? UNKNOWN : asScalar(term)?.expr;
  return expr?.type.kind === 'boolean' ? expr : undefined;
};

const orScalar = (expr: Expr | undefined): Term | undefined => expr && scalar(expr);

/** The steps of a subquery that is counted, which the checker writes as `head(subquery)`. */
function countedSteps(expression: Expression | undefined): readonly Step[] | undefined {
  const [subquery] = expression?.kind === 'call' && expression.name === 'head' ? expression.args : [];
  const last = subquery?.kind === 'subquery' ? subquery.steps.at(-1) : undefined;
  if (subquery?.kind !== 'subquery' || last?.kind !== 'aggregate' || last.keys.length > 0) return undefined;
  const [count, another] = last.calls;
  return count?.variable === subquery.result && count.args.length === 0 && !another
    ? subquery.steps.slice(0, -1)
    : undefined;
}

/** EXISTS is a count of at most one row, compared with 0. */
function existence(expression: Expression, relation: Relation): Expr | undefined {
  const [first, second] = expression.args;
  if (expression.kind === 'call' && expression.name === 'NOT') {
    const inner = first && existence(first, relation);
    return inner && call('not', [inner]);
  }
  const isAboveZero =
    expression.kind === 'comparison' &&
    expression.operators.join() === '>' &&
    second?.kind === 'constant' &&
    second.value === 0n;
  const steps = isAboveZero ? countedSteps(first) : undefined;
  const [distinct, slice] = steps?.slice(-2) ?? [];
  if (
    !steps ||
    distinct?.kind !== 'aggregate' ||
    distinct.keys.length + distinct.calls.length > 0 ||
    slice?.kind !== 'slice'
  )
    return undefined;
  const inner = relation.lowering.subquery(steps.slice(0, -2), relation);
  return inner && { kind: 'subquery', mode: 'exists', plan: inner.plan, type: notNull(types.boolean) };
}

/** COUNT { }, or the size of a pattern comprehension. */
function counted(expression: Expression, relation: Relation): Expr | undefined {
  const [list] = expression.kind === 'call' && expression.name === 'size' ? expression.args : [];
  const steps = list?.kind === 'subquery' ? list.steps : countedSteps(expression);
  const inner = steps && relation.lowering.subquery(steps, relation);
  if (!inner) return undefined;
  const column = relation.lowering.columns.create('count', notNull(types.bigint));
  const plan = {
    kind: 'aggregate',
    input: inner.plan,
    keys: [],
    calls: [{ column, operator: 'count', args: [] }],
  } as const;
  return { kind: 'subquery', mode: 'scalar', plan, type: column.type };
}

const readsCollection = (expression: Expression, { terms }: Relation): boolean =>
  contains(expression, (part) => {
    const term = part.kind === 'variable' ? terms.get(part.variable) : undefined;
    return term?.kind === 'element' && term.entity?.kind === 'collection';
  });

const holdsDatetime = (term: Term): boolean =>
  term.kind === 'constant' && [term.value].flat().some((item) => kindOf(item) === 'datetime');

function isElementOf(item: Term | undefined, list: Term | undefined): Expr | undefined {
  const [array, value] = [asArray(list), asScalar(item)?.expr];
  // A NaN would equal itself, and what `collect` gives is NULL where it is empty.
  if (!array || !value || array.size || isFloat(array.element)) return undefined;
  const isAlike = isInteger(value.type) ? isInteger(array.element) : value.type.kind === array.element.kind;
  return isAlike ? call('in_array', [value, array.expr]) : undefined;
}

const TEXT_TESTS = ['=', '<>', 'IN', 'STARTS WITH', 'ENDS WITH', 'CONTAINS'];

function nameOf(expression: Expression): string {
  if (expression.kind === 'call') return expression.name;
  return expression.kind === 'property'
    ? expression.key
    : expression.kind === 'comparison'
      ? expression.operators.join()
      : '';
}

/** An expression whose first operand is a call that has no form in SQL by itself. */
function aroundCall(expression: Expression, relation: Relation, depth: number): Term | undefined {
  const [inner, ...rest] = expression.args;
  if (inner?.kind !== 'call') return undefined;
  const nested = findNested(nameOf(expression), inner.name);
  const isCaseless = ['tolower', 'lower'].includes(inner.name) && TEXT_TESTS.includes(nameOf(expression));
  if (!nested && !isCaseless) return undefined;
  const [args, others] = [inner.args, rest].map((all) =>
    allOf(all, (arg) => lowerExpression(arg, relation, depth + 2)),
  );
  if (!args || !others) return undefined;
  if (nested) return orScalar(nested(args, others));
  const subject = lowerCased(args[0], others);
  return subject && apply(expression, [subject, ...others], relation);
}

function apply(expression: Expression, args: readonly Term[], relation: Relation): Term | undefined {
  const [subject, second] = args;
  const first = subject && (typed(subject) ?? subject);
  // A table's timestamp is also an instant, but a graph's local datetime equals no datetime.
  const meetsZone =
    args.some(holdsDatetime) && (expression.kind === 'case' || args.some(({ kind }) => kind === 'scalar'));
  if (meetsZone && relation.lowering.model === 'graph') return undefined;
  switch (expression.kind) {
    case 'property':
      if (first?.kind === 'element') return propertyTerm(first, expression.key);
      return first?.kind === 'scalar' ? component(first, expression.key) : undefined;
    case 'and':
    case 'or': {
      const tests = allOf(args, truthOf);
      return tests && scalar(call(expression.kind, tests));
    }
    case 'comparison': {
      const tests = allOf([...expression.operators.entries()], ([index, operator]) =>
        compare(operator, args[index] ?? NULL, args[index + 1] ?? NULL),
      );
      return tests && scalar(call('and', tests));
    }
    case 'chain':
      if (args.length > MAX_CHAIN) return undefined;
      return expression.operators.reduce(
        (left, operator, index) => left && arithmetic(operator, left, args[index + 1] ?? NULL),
        first,
      );
    case 'coalesce': {
      const values = allOf(args.slice(0, -1), (arg) => (arg.kind === 'constant' ? undefined : asScalar(arg)));
      const tests = values?.map(({ expr }) => call('is_not_null', [expr]));
      return tests?.length ? choice(tests, args) : undefined;
    }
    case 'case': {
      const branches = args.slice(Number(expression.hasSubject), -1);
      const whens = branches.filter((_, index) => index % 2 === 0);
      const tests = allOf(whens, (when) => (expression.hasSubject ? compare('=', first ?? NULL, when) : truthOf(when)));
      return tests && choice(tests, [...branches.filter((_, index) => index % 2 === 1), ...args.slice(-1)]);
    }
    case 'call':
      if (expression.name !== 'IN') return lowerCall(expression.name, args);
      if (second?.kind !== 'constant' || !isList(second.value)) return orScalar(isElementOf(subject, second));
      if (subject?.kind === 'property') return orScalar(isAmong(subject, second.value));
      if (subject?.kind !== 'scalar') return undefined;
      return orScalar(membership(subject, second.value, relation.lowering.model !== 'relational'));
    default:
      return undefined;
  }
}

/** An expression in SQL's terms; undefined where they would not mean the same. */
export function lowerExpression(expression: Expression, relation: Relation, depth = 0): Term | undefined {
  if (expression.kind === 'constant') return constantTerm(expression.value);
  if (expression.kind === 'variable') return relation.terms.get(expression.variable);
  if (depth > MAX_DEPTH || ['subquery', 'comprehension', 'reduce'].includes(expression.kind)) return undefined;
  // A subquery gets a column at once, as no two places in a plan may hold the same one.
  const subquery = existence(expression, relation) ?? counted(expression, relation);
  if (subquery) return scalar(relation.bind(subquery, 'subquery'));

  const args: Term[] = [];
  for (const arg of expression.args) {
    const term = lowerExpression(arg, relation, depth + 1);
    if (!term) return args.length === 0 ? aroundCall(expression, relation, depth) : undefined;
    args.push(term);
  }
  const constants = allOf(args, (arg) => (arg.kind === 'constant' ? constant(arg.value) : undefined));
  if (!constants) return apply(expression, args, relation);
  const folded = { ...expression, args: constants };
  const value = isVolatile(folded) ? undefined : relation.lowering.evaluate(folded);
  return value === undefined ? undefined : constantTerm(value);
}

/** `elementId(n) IN [...]`, as conditions on the key that may let other rows through. */
function byId(condition: Expression, relation: Relation): Expr[] {
  const isMembership = condition.kind === 'call' && condition.name === 'IN';
  if (!isMembership && !(condition.kind === 'comparison' && condition.operators.join() === '=')) return [];
  const isId = (arg: Expression): boolean => arg.kind === 'call' && ['id', 'elementid'].includes(arg.name);
  const [subject, other] = [condition.args.find(isId)?.args[0], condition.args.find((arg) => !isId(arg))];
  const [element, wanted] = [subject, other].map((each) => each && lowerExpression(each, relation));
  if (element?.kind !== 'element' || wanted?.kind !== 'constant') return [];
  const ids = isMembership ? wanted.value : [wanted.value];
  if (!isList(ids)) return [];
  if (element.entity?.kind === 'table') return narrowToIds(element, ids);
  const isByNumber = condition.args.some((arg) => arg.kind === 'call' && arg.name === 'id');
  return element.stored && isByNumber ? [narrowToNumbers(element, ids)] : [];
}

/** A test of `toUpper`, which SQL's equals only on ASCII: it makes no SS of ß. Other text is let through. */
function byUpperCase(condition: Expression, relation: Relation): Expr[] {
  const [inner, ...rest] = condition.args;
  if (inner?.kind !== 'call' || !['toupper', 'upper'].includes(inner.name) || !TEXT_TESTS.includes(nameOf(condition)))
    return [];
  const [subject, ...others] = allOf([...inner.args, ...rest], (arg) => lowerExpression(arg, relation)) ?? [];
  const text = asScalar(subject)?.expr;
  if (text?.type.kind !== 'text' || collationOf(text.type) || relation.lowering.model === 'document') return [];
  const test = truthOf(apply(condition, [scalar(call('upper', [text])), ...others], relation));
  const isBeyondAscii = call('<>', [call('octet_length', [text]), call('char_length', [text])]);
  return test ? [call('or', [test, isBeyondAscii])] : [];
}

/** Filters the relation by as much of each condition as SQL can say, and gives those that must be checked again. */
export function lowerConditions(conditions: readonly Expression[], relation: Relation): Expression[] {
  const left: Expression[] = [];
  for (const condition of conditions) {
    // A source may leave out a document whose field holds another kind of value, which Cypher finds unequal.
    const negates = contains(
      condition,
      (part) =>
        (part.kind === 'call' && part.name === 'NOT' && !isNullTest(part.args[0])) ||
        (part.kind === 'comparison' && part.operators.includes('<>')),
    );
    const isSafe = !negates || !readsCollection(condition, relation);
    const test = isSafe ? (existence(condition, relation) ?? truthOf(lowerExpression(condition, relation))) : undefined;
    relation.filter([...byId(condition, relation), ...(test ? [test] : byUpperCase(condition, relation))]);
    if (!test) left.push(condition);
  }
  return left;
}

const isNullTest = (expression: Expression | undefined): boolean =>
  expression?.kind === 'call' && expression.name === 'IS NULL';
