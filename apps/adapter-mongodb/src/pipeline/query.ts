import { type Call, type Comparison, compareSql, type Expr } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { toBson, type Value } from '@trivium/values';
import { type Clause, NUMBER_TYPES } from './code';
import { boundsOf, type Inequality, spellingsOf } from './constants';
import { termOf } from './expression';
import { bare, comparisonCodes, listedScalars, mirrored, scalarOf, typesLikeAll } from './operators/logic';
import { likePattern } from './operators/text';
import type { Context, Term, Terms } from './term';

export const NO_DOCUMENT: Clause = { $expr: false };
const NOT_ARRAY: Clause = { $not: { $type: 'array' } };

const negated = { '=': '<>', '<>': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;

const isComparison = (operator: string): operator is Comparison => Object.hasOwn(negated, operator);

const conjunctsIn = (query: Clause): readonly unknown[] => (Array.isArray(query.$and) ? query.$and : [query]);

const allOf = (queries: readonly Clause[]): Clause =>
  queries.length <= 1 ? (queries[0] ?? {}) : { $and: queries.flatMap(conjunctsIn) };

/** A query looks into every array on its path. SQL does not, so the value must not lie within one. */
const outsideArrays = (path: readonly string[]): Clause[] =>
  path
    .map((_, index) => path.slice(0, index + 1).join('.'))
    .flatMap((prefix) => (prefix === '_id' ? [] : [{ [prefix]: NOT_ARRAY }]));

/** Tests of the one value at a path. Undefined where the term has no path. */
function testing({ path }: Term, tests: readonly Clause[]): Clause | undefined {
  if (!path?.length) return undefined;
  return allOf([...tests.map((test) => ({ [path.join('.')]: test })), ...outsideArrays(path)]);
}

function membership(values: readonly Value[], truth: boolean): Clause[] {
  const spellings = toBson(values.filter((value) => value !== null).flatMap(spellingsOf));
  if (truth) return [{ $in: spellings }];
  const alike = typesLikeAll(values);
  return [alike.length > 0 ? { $type: alike, $nin: spellings } : { $in: [] }];
}

/**
 * A query compares only within one type, and never finds NaN greater than a number. Where that leaves values out, this
 * says instead which types to take and what they are not. Either form bounds an index scan.
 */
function range(operator: Inequality, value: Value): Clause[] {
  const [alike, bounds] = [typesLikeAll([value]), boundsOf(operator, value)];
  const isDirect = bounds.length === 1 && (alike !== NUMBER_TYPES || operator.startsWith('<'));
  const tests = bounds.map((bound) => {
    const limit = toBson(bound.value);
    return isDirect
      ? { [comparisonCodes[bound.operator]]: limit }
      : { $not: { [comparisonCodes[negated[bound.operator]]]: limit } };
  });
  return isDirect ? tests : [{ $type: alike }, ...tests];
}

function comparison(operator: Comparison, left: Term, right: Term): Clause | undefined {
  if (left.constant !== undefined && right.constant === undefined) return comparison(mirrored[operator], right, left);
  const value = scalarOf(right);
  if (value === null) return NO_DOCUMENT;
  if (value === undefined || compareSql(value, NaN) === 0) return undefined;
  return testing(
    left,
    operator === '=' || operator === '<>' ? membership([value], operator === '=') : range(operator, value),
  );
}

function nullTest(term: Term, isNull: boolean): Clause | undefined {
  const query = term.path?.length === 1 ? testing(term, [{ $eq: null }]) : undefined;
  return query && (isNull ? query : { $nor: [query] });
}

/** `'x' = ANY (tags)`. */
function containment(value: Term, { path }: Term): Clause | undefined {
  const scalar = scalarOf(value);
  if (!path?.length || scalar === undefined || scalar === null) return undefined;
  const test = { $elemMatch: { $in: toBson(spellingsOf(scalar)) } };
  return allOf([{ [path.join('.')]: test }, ...outsideArrays(path.slice(0, -1))]);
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
    const query = expr.kind === 'call' ? this.call(expr, truth) : testing(this.term(expr), membership([truth], true));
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
        return this.among(
          operator,
          this.term(first),
          args.slice(1).map((arg) => this.term(arg)),
          truth,
        );
      case 'like':
        return this.like(call, truth);
      default:
        return undefined;
    }
  }

  private among(operator: string, subject: Term, items: readonly Term[], truth: boolean): Clause | undefined {
    const values = listedScalars(operator, items);
    if (values) return values.length > 0 ? testing(subject, membership(values, truth)) : truth ? NO_DOCUMENT : {};
    return operator === 'in_array' && truth ? containment(subject, required(items[0])) : undefined;
  }

  private like(call: Call, truth: boolean): Clause | undefined {
    const [text, ...rest] = call.args;
    const subject = this.term(text?.kind === 'call' && text.operator === 'if_text' ? text.args[0] : text);
    const pattern = likePattern(rest.map((arg) => this.term(arg)));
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
