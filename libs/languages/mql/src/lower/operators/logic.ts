import { call, literal } from '@trivium/algebra';
import {
  allOf,
  anyOf,
  asDocument,
  asDocuments,
  asExpr,
  asList,
  bsonTypeOf,
  compileOnValues,
  isTruthy,
  type Maybe,
  not,
  type Test,
} from '@trivium/documents';
import {
  type DataType,
  documentOf,
  isDocument,
  isFloat,
  isList,
  isNumber,
  isNumeric,
  notNull,
  types,
  type Value,
} from '@trivium/values';
import { arrayTest, isAbsent, isOrdinary, isPresent, membership, range } from '../../tables/filter';
import { isCollated, type Lowerings, type OperatorSite } from '../site';
import { type Cell, deferred, familyOf, intTest, type Scalar, scalar, type Term } from '../term';
import { integer, listed, scalarsOf } from './operands';

/** A test is never NULL, although the types of its parts cannot tell. */
export function verdict(test: Test | undefined): Term | undefined {
  if (test === undefined) return undefined;
  return typeof test === 'boolean'
    ? { kind: 'constant', value: test }
    : scalar({ ...test, type: notNull(types.boolean) });
}

export function truthOf(term: Term | undefined): Test | undefined {
  if (term?.kind === 'constant') return isTruthy(term.value);
  if (term?.kind === 'fields') return term.isOpen ? undefined : not(term.missing);
  if (term?.kind !== 'scalar') return undefined;
  const { expr } = term;
  const holds = expr.type.kind === 'boolean' ? expr : !isNumeric(expr.type) || call('<>', [expr, integer(0)]);
  return allOf([holds, isPresent(expr)]);
}

/** SQL would round a decimal or a long to compare it with a double. */
const roundsBeside = (type: DataType, other: DataType): boolean => isFloat(other) && type.kind === 'decimal';

export const areAlike = ({ expr: { type: left } }: Scalar, { expr: { type: right } }: Scalar): boolean =>
  familyOf(left) === familyOf(right) && !roundsBeside(left, right) && !roundsBeside(right, left);

const isOfFamily = (value: Maybe, { expr }: Scalar): boolean =>
  familyOf(expr.type) ===
  (isNumber(value) ? 'number' : { string: 'text', bool: 'boolean', date: 'date' }[String(bsonTypeOf(value))]);

const isNull = ({ expr, missing }: Scalar): Test => allOf([isAbsent(expr), not(missing)]);

function equals(left: Term, right: Term): Test | undefined {
  if (left.kind === 'constant' && right.kind === 'scalar') return equals(right, left);
  if (left.kind !== 'scalar') return undefined;
  if (right.kind === 'constant') {
    const { value } = right;
    return value === undefined ? left.missing : value === null ? isNull(left) : membership(left.expr, [value]);
  }
  if (right.kind !== 'scalar' || !areAlike(left, right)) return undefined;
  return anyOf([
    allOf([call('=', [left.expr, right.expr]), isPresent(left.expr), isPresent(right.expr)]),
    allOf([isNull(left), isNull(right)]),
    allOf([left.missing, right.missing]),
  ]);
}

/** In an expression all values have one order: missing, null, NaN, and then the others. */
function exceeds(left: Term, right: Term): Test | undefined {
  if (left.kind === 'scalar' && right.kind === 'constant') {
    const { value } = right;
    if (value === null || value === undefined) return value === null ? isPresent(left.expr) : not(left.missing);
    return isOfFamily(value, left) ? range(left.expr, '$gt', value) : undefined;
  }
  if (left.kind === 'constant' && right.kind === 'scalar') {
    const { value } = left;
    if (value === null || value === undefined) return value === null && right.missing;
    return isOfFamily(value, right) ? negated(range(right.expr, '$gte', value)) : undefined;
  }
  if (left.kind !== 'scalar' || right.kind !== 'scalar' || !areAlike(left, right)) return undefined;
  const [a, b] = [left.expr, right.expr];
  return anyOf([
    allOf([anyOf([call('>', [a, b]), not(isOrdinary(b))]), isOrdinary(a), isPresent(a), isPresent(b)]),
    allOf([isPresent(a), isAbsent(b)]),
    allOf([isNull(left), right.missing]),
  ]);
}

const negated = (test: Test | undefined): Test | undefined => (test === undefined ? undefined : not(test));

const comparison =
  (test: (left: Term, right: Term) => Test | undefined): Lowerings[string] =>
  (operand, site) => {
    const [left, right] = listed(operand).map((each) => site.lower(each));
    const isFit = (term: Term): boolean => term.kind === 'constant' || isCollated(term, site.environment);
    return left && right && isFit(left) && isFit(right) ? verdict(test(left, right)) : undefined;
  };

const connective =
  (connect: (tests: readonly Test[]) => Test): Lowerings[string] =>
  (operand, site) => {
    const tests = listed(operand).map((each) => truthOf(site.lower(each)));
    return tests.every((test) => test !== undefined) ? verdict(connect(tests)) : undefined;
  };

/** What tells the types of two numbers apart, other than being an int. */
const widthOf = ({ type }: Scalar['expr']): string =>
  type.kind === 'decimal' ? `decimal ${type.scale}` : isFloat(type) ? 'double' : type.kind;

/** The result of the first test that holds, or else the last result. */
export function choice(tests: readonly Test[], results: readonly Scalar[]): Scalar | undefined {
  const typed = results.filter(({ expr }) => expr.type.kind !== 'null');
  const families = new Set(typed.map(({ expr }) => familyOf(expr.type)));
  const widths = new Set(typed.filter((result) => intTest(result) !== true).map(({ expr }) => widthOf(expr)));
  if (families.size !== 1 || widths.size > 1) return undefined;
  const chosen = (values: readonly Test[]): Test => {
    const [first = false] = values;
    if (values.every((value) => value === first)) return first;
    return call('case', values.flatMap((value, index) => [...tests.slice(index, index + 1), value]).map(asExpr));
  };
  const [anyTyped] = typed;
  return {
    kind: 'scalar',
    expr: asExpr(chosen(results.map(({ expr }) => expr))),
    missing: chosen(results.map(({ missing }) => missing)),
    isInt: chosen(results.map((result) => intTest(typed.includes(result) ? result : (anyTyped ?? result)))),
  };
}

function branching(conditions: readonly Maybe[], results: readonly Maybe[], site: OperatorSite): Term | undefined {
  const tests = conditions.map((condition) => truthOf(site.lower(condition)));
  const values = scalarsOf(results, site);
  return values && tests.every((test) => test !== undefined) ? choice(tests, values) : undefined;
}

/** `$in` fails where there is no array, which the gateway sees to. */
function isElement(value: Maybe, { expr, missing }: Cell, { environment }: OperatorSite): Term | undefined {
  if (value === undefined || isList(value)) return undefined;
  const test = arrayTest(expr, { operator: '$eq', operand: value }, environment);
  if (!test || !expr.type.nullable) return verdict(test?.maybe);
  const known = call('case', [asExpr(isPresent(expr)), asExpr(test.maybe), literal(null, types.boolean)]);
  const refuse = compileOnValues(documentOf({ $in: [null, '$$array'] }), environment, ['array']);
  return deferred([{ ...scalar(known), missing }], ([isIn]) => isIn ?? refuse(new Map(), [isIn]));
}

export const logicLowerings: Lowerings = {
  $eq: comparison(equals),
  $ne: comparison((left, right) => negated(equals(left, right))),
  $gt: comparison(exceeds),
  $lt: comparison((left, right) => exceeds(right, left)),
  $lte: comparison((left, right) => negated(exceeds(left, right))),
  $gte: comparison((left, right) => negated(exceeds(right, left))),
  $and: connective(allOf),
  $or: connective(anyOf),
  $not: connective((tests) => not(allOf(tests))),

  $in(operand, site) {
    const [subject, list] = listed(operand);
    const [term, array] = [site.lower(subject), site.lower(list)];
    if (term?.kind === 'constant' && array?.kind === 'cell') return isElement(term.value, array, site);
    const values = array?.kind === 'constant' ? array.value : undefined;
    if (term?.kind !== 'scalar' || !isList(values) || !isCollated(term, site.environment)) return undefined;
    const test = membership(term.expr, values);
    return verdict(test === undefined ? undefined : allOf([test, not(term.missing)]));
  },

  $cond(operand, site) {
    const [test, ...results]: readonly Maybe[] = isDocument(operand)
      ? ['if', 'then', 'else'].map((part) => operand.get(part))
      : asList(operand);
    return branching([test], results, site);
  },

  $switch(operand, site) {
    const options = asDocument(operand);
    const parts = (name: string): Value[] =>
      asDocuments(options.get('branches')).map((branch) => branch.get(name) ?? null);
    return options.has('default')
      ? branching(parts('case'), [...parts('then'), options.get('default')], site)
      : undefined;
  },

  $ifNull(operand, site) {
    const values = scalarsOf(listed(operand), site);
    const result =
      values &&
      choice(
        values.slice(0, -1).map(({ expr }) => isPresent(expr)),
        values,
      );
    return (
      result && {
        ...result,
        expr: call(
          'coalesce',
          values.map(({ expr }) => expr),
        ),
        missing: allOf([result.missing, values.at(-1)?.missing ?? false]),
      }
    );
  },
};

/** A value of the type that stands in for NULL, so that a join can hash a key in which null equals null. */
export function standIn(type: DataType): Scalar['expr'] {
  if (isNumeric(type)) return integer(0);
  return type.kind === 'boolean'
    ? literal(false, types.boolean)
    : literal(type.kind === 'text' ? '' : '2000-01-01', types.text);
}
