import { type Call, type Comparison, compareSql, type Expr, withoutFolding } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { isDocument, toBson, type Value } from '@trivium/values';
import { type Clause, NUMBER_TYPES, TEXT_TYPES, UUID_RANGE } from './code';
import { type Bound, boundsOf, type Inequality, spellingsOf, typesLike } from './constants';
import { termOf } from './expression';
import { bare, comparisonCodes, listedScalars, mirrored, scalarOf } from './operators/logic';
import { likePattern } from './operators/text';
import type { Context, Term, Terms } from './term';

export const NO_DOCUMENT: Clause = { $expr: false };
const NOT_ARRAY: Clause = { $not: { $type: 'array' } };

const negated = { '=': '<>', '<>': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;

const isComparison = (operator: string): operator is Comparison => Object.hasOwn(negated, operator);

const conjunctsIn = (query: Clause): readonly unknown[] => (Array.isArray(query.$and) ? query.$and : [query]);

const allOf = (queries: readonly Clause[]): Clause =>
  queries.length <= 1 ? (queries[0] ?? {}) : { $and: queries.flatMap(conjunctsIn) };

/** A query looks into every array on its path. To SQL that path gives an array, which is like no single value. */
const outsideArrays = (path: readonly string[]): Clause[] =>
  path
    .map((_, index) => path.slice(0, index + 1).join('.'))
    .flatMap((prefix) => (prefix === '_id' ? [] : [{ [prefix]: NOT_ARRAY }]));

/** Tests of the one value at a path. Undefined where the term has no path. */
function testing({ path }: Term, tests: readonly Clause[]): Clause | undefined {
  if (!path?.length) return undefined;
  return allOf([...tests.map((test) => ({ [path.join('.')]: test })), ...outsideArrays(path)]);
}

const storedSpellings = (values: readonly Value[]): unknown[] =>
  values.flatMap((value) => (value === null ? [] : spellingsOf(value).map(toBson)));

const isOneOf = (values: readonly Value[]): Clause => ({ $in: storedSpellings(values) });

/** An array on the way makes the value an array, which is not NULL. */
const nullQuery = (term: Term): Clause | undefined => testing(term, [{ $eq: null }]);

function membership(term: Term, values: readonly Value[], truth: boolean): Clause | undefined {
  if (truth) return testing(term, [isOneOf(values)]);
  const isListedOrNull = testing(term, [{ $in: [...storedSpellings(values), null] }]);
  return isListedOrNull && (values.includes(null) ? NO_DOCUMENT : { $nor: [isListedOrNull] });
}

/**
 * A query compares only within one type, and never finds NaN greater than a number. Where that leaves values out, this
 * says instead which types to take and what they are not. Either form bounds an index scan.
 */
function range(term: Term, operator: Inequality, value: Value): Clause | undefined {
  const [alike, bounds] = [typesLike(value), boundsOf(operator, value)];
  const within = (bound: Bound): Clause => ({ [comparisonCodes[bound.operator]]: toBson(bound.value) });
  const [bound, ofObjectIds, ofUuids] = bounds;
  if (!bound) return undefined;
  const uuids = { $gte: UUID_RANGE[0], $lte: UUID_RANGE[1] };
  if (value instanceof Uint8Array) return testing(term, [within(bound), { $not: uuids }]);
  const isNot = (each: Bound): Clause => ({ $not: within({ ...each, operator: negated[each.operator] }) });
  if (ofObjectIds && ofUuids) {
    const texts = testing(term, [{ $type: [...TEXT_TYPES, 'binData'] }, ...bounds.map(isNot)]);
    const otherBytes = [{ $lt: uuids.$gte }, { $gt: uuids.$lte }].map((test) => testing(term, [test]));
    return texts && allOf([texts, { $nor: otherBytes }]);
  }
  return testing(
    term,
    alike !== NUMBER_TYPES || operator.startsWith('<') ? [within(bound)] : [{ $type: alike }, isNot(bound)],
  );
}

function comparison(operator: Comparison, left: Term, right: Term): Clause | undefined {
  if (left.constant !== undefined && right.constant === undefined) return comparison(mirrored[operator], right, left);
  const value = scalarOf(right);
  if (value === null) return NO_DOCUMENT;
  if (value === undefined || compareSql(value, NaN) === 0) return undefined;
  return operator === '=' || operator === '<>'
    ? membership(left, [value], operator === '=')
    : range(left, operator, value);
}

function nullTest(term: Term, isNull: boolean): Clause | undefined {
  const query = nullQuery(term);
  return query && (isNull ? query : { $nor: [query] });
}

/** `'x' = ANY (tags)`. On a longer path it also finds values that are no array's, so it only narrows the search. */
function containment(value: Term, { path }: Term): Clause | undefined {
  const scalar = scalarOf(value);
  if (!path?.length || scalar === undefined || scalar === null) return undefined;
  return { [path.join('.')]: path.length === 1 ? { $elemMatch: isOneOf([scalar]) } : isOneOf([scalar]) };
}

/** The query names the stored field itself, so it serves only while the term is that field. */
function narrowing({ path }: Term, { constant }: Term): Clause | undefined {
  if (path?.length !== 1 || !isDocument(constant)) return undefined;
  return Object.fromEntries(Array.from(constant, ([name, test]) => [name, toBson(test)]));
}

/**
 * Turns conditions into a query. A query has two truth values and SQL has three, so NOT is never translated: each
 * condition is asked instead for the documents in which it is TRUE, or for those in which it is FALSE.
 */
class QueryBuilder {
  constructor(
    private readonly terms: Terms,
    private readonly context: Context,
  ) {}

  where(expr: Expr, truth: boolean): Clause {
    const query = expr.kind === 'call' ? this.call(expr, truth) : membership(this.term(expr), [truth], true);
    return query ?? this.evaluated(expr, truth);
  }

  /** Right for any condition, but no index serves it. */
  private evaluated(expr: Expr, truth: boolean): Clause {
    return { $expr: { $eq: [termOf(expr, this.terms, this.context).code, truth] } };
  }

  private term(expr: Expr | undefined): Term {
    return bare(termOf(required(expr), this.terms, this.context));
  }

  private call(call: Call, truth: boolean): Clause | undefined {
    const { operator, args } = call;
    const [first, second] = args;
    if (isComparison(operator))
      return comparison(truth ? operator : negated[operator], this.term(first), this.term(second));
    switch (operator) {
      case 'and':
      case 'or': {
        const queries = args.map((arg) => this.where(arg, truth));
        return (operator === 'and') === truth ? allOf(queries) : { $or: queries };
      }
      case 'not':
        return this.where(required(first), !truth);
      case 'is_true':
      case 'is_false': {
        const query = this.where(required(first), operator === 'is_true');
        return truth ? query : { $nor: [query] };
      }
      case 'is_null':
      case 'is_not_null':
        return nullTest(this.term(first), (operator === 'is_null') === truth);
      case 'in':
      case 'in_array':
        return this.among(call, truth);
      case 'coalesce':
        return this.eitherReading(args, truth);
      case 'may_match':
        return truth ? narrowing(this.term(first), this.term(second)) : undefined;
      case 'like':
        return this.like(call, truth);
      default:
        return undefined;
    }
  }

  /** `coalesce(x < '2020-01-01', x < its timestamp)`: as the constants are unlike, at most one of the two is known. */
  private eitherReading(args: readonly Expr[], truth: boolean): Clause | undefined {
    const [first, second] = args.map((arg) => (arg.kind === 'call' && /^[<>]=?$/.test(arg.operator) ? arg : undefined));
    if (args.length !== 2 || !first || !second || first.operator !== second.operator) return undefined;
    const [subject, other] = [first, second].map((each) => this.term(each.args[0]).path?.join('.'));
    const [given, reading] = [first, second].map((each) => scalarOf(this.term(each.args[1])));
    if (!subject || subject !== other || given === undefined || reading === undefined) return undefined;
    const order = compareSql(given, reading);
    if (order === 0) return this.where(first, truth);
    return order === undefined ? { $or: args.map((arg) => this.where(arg, truth)) } : undefined;
  }

  private among(call: Call, truth: boolean): Clause | undefined {
    const { operator } = call;
    const subject = this.term(call.args[0]);
    const items = call.args.slice(1).map((arg) => this.term(arg));
    const values = listedScalars(operator, items);
    // A plan shows the filter of a join's keys with no keys in it, so an empty list still names its field.
    if (values?.length === 0) return truth ? (membership(subject, [], true) ?? NO_DOCUMENT) : {};
    if (values) return membership(subject, values, truth);
    const array = required(items[0]);
    const query = operator === 'in_array' && truth ? containment(subject, array) : undefined;
    return query && array.path?.length !== 1 ? allOf([query, this.evaluated(call, truth)]) : query;
  }

  private like(call: Call, truth: boolean): Clause | undefined {
    const { args, folding } = withoutFolding(call);
    const [text, ...rest] = args;
    const subject = this.term(text?.kind === 'call' && text.operator === 'if_text' ? text.args[0] : text);
    const pattern = likePattern(
      rest.map((arg) => this.term(arg)),
      folding,
    );
    if (!pattern) return NO_DOCUMENT;
    const strings = testing(subject, [
      { $type: 'string' },
      truth ? { $regex: pattern.regex } : { $not: pattern.regex },
    ]);
    const objectIds = testing(subject, [{ $type: 'objectId' }]);
    if (!strings || !objectIds || (truth && !pattern.mayMatchHex)) return strings;
    return { $or: [strings, allOf([objectIds, this.evaluated(call, truth)])] };
  }
}

/** Matches the documents in which every conjunct is TRUE. */
export function queryOf(conjuncts: readonly Expr[], terms: Terms, context: Context): Clause {
  const builder = new QueryBuilder(terms, context);
  return allOf(conjuncts.map((conjunct) => builder.where(conjunct, true)));
}
