import {
  approximate,
  type Approximation,
  asList,
  bsonTypeOf,
  BY_CODE_POINT,
  type Condition,
  conjunctsOf,
  connect,
  type Environment,
  exactly,
  type FieldCondition,
  isNaNValue,
  isPosition,
  valueKey,
  keyPrefix,
  literalPrefix,
  type Logic,
} from '@trivium/documents';
import { BSONRegExp, isDocument, isList, type Value } from '@trivium/values';
import { pathSql, type PathSql } from '../format/columns';
import { LONG_PREFIX, OBJECT_PREFIX, storedKey } from '../format/row';

export type Test = string | boolean;

const connectives: Pick<Logic<string>, 'and' | 'or' | 'not'> = {
  and: (parts) => `(${parts.join(' AND ')})`,
  or: (parts) => `(${parts.join(' OR ')})`,
  not: (part) => `(NOT ${part})`,
};

export const all = (...parts: Test[]): Test => connect(connectives, 'and', parts);
export const any = (...parts: Test[]): Test => connect(connectives, 'or', parts);
export const not = (part: Test): Test => (typeof part === 'boolean' ? !part : connectives.not(part));

/** The keys from `low` up to but not including `high`. */
interface KeyRange {
  readonly low: string;
  readonly high: string;
  /** Matches may also lie among the keys from here on, such as those of long strings. */
  readonly recheckFrom?: string;
}

/** No key holds U+0000, so this is the very next one. */
const after = (key: string): string => `${key}\x01`;
const afterAll = (prefix: string): string =>
  prefix.slice(0, -1) + String.fromCharCode(prefix.charCodeAt(prefix.length - 1) + 1);

const FULLY_ORDERED = ['int', 'long', 'double', 'decimal', 'date', 'objectId', 'bool', 'timestamp'];

function rangeOf({ operator, operand }: FieldCondition, { collation }: Environment): KeyRange | undefined {
  const prefix = operator === '$regex' && operand instanceof BSONRegExp ? literalPrefix(operand) : undefined;
  if (prefix)
    return { low: valueKey(prefix.text), high: afterAll(valueKey(prefix.text)), recheckFrom: keyPrefix('regex') };
  const type = bsonTypeOf(operand);
  const isText = type === 'string' && collation === BY_CODE_POINT;
  if (!/^\$[lg]te?$/.test(operator) || isNaNValue(operand) || !(isText || FULLY_ORDERED.includes(type)))
    return undefined;
  const [key, first] = [valueKey(operand), keyPrefix(type)];
  const bound = operator === '$gt' || operator === '$lte' ? after(key) : key;
  // Of the types other than text, only NaN has the bare prefix as its key, and it is in no range.
  const range = operator.startsWith('$g')
    ? { low: bound, high: afterAll(first) }
    : { low: isText ? first : after(first), high: bound };
  return { ...range, recheckFrom: isText ? LONG_PREFIX : undefined };
}

/** A filter with more tests than this costs PostgreSQL more to plan than it saves. */
const MAX_TESTS = 500;

/** Translates filters to SQL over the keys of rows, gathering the parameters of one statement. */
export class FilterTranslator {
  private readonly values: Value[] = [];
  private tests = 0;

  constructor(private readonly environment: Environment) {}

  translate(condition: Condition): Approximation<string> {
    const whole = approximate(condition, { ...connectives, leaf: (leaf) => this.leaf(leaf) });
    const narrowing = all(...this.narrowRanges(conjunctsOf(condition)));
    const maybe = all(narrowing, whole.maybe);
    return { maybe, surely: whole.maybe === whole.surely ? maybe : whole.surely };
  }

  parameter(value: Value, type: string): string {
    return `$${this.values.push(value)}::${type}`;
  }

  /** A statement with its parameters. It names them all, as PostgreSQL must know the type even of one that was folded away. */
  statement(text: string): { text: string; parameters: Value[] } {
    const unused = this.values
      .map((value, index) => `$${index + 1}::text${isList(value) ? '[]' : ''}`)
      .filter((name) => !text.includes(name.replace(/text.*/, '')));
    return {
      text: unused.length === 0 ? text : `WITH unused AS (SELECT ${unused.join(', ')}) ${text}`,
      parameters: this.values,
    };
  }

  /** In an array, two bounds on one path may each be met by another element. Elsewhere they are one range of an index. */
  private narrowRanges(conjuncts: readonly Condition[]): Test[] {
    const bounds = conjuncts.slice(0, MAX_TESTS).flatMap((each) => {
      const [range, sql] =
        each.kind === 'field' && !each.path.some(isPosition)
          ? [rangeOf(each, this.environment), pathSql(each.path)]
          : [];
      return each.kind === 'field' && range && sql ? [{ range, sql, isLower: each.operator.startsWith('$g') }] : [];
    });
    return bounds
      .filter(({ isLower }) => isLower)
      .map(({ range, sql }) => {
        const upper = bounds.find((other) => !other.isLower && other.sql.key === sql.key)?.range;
        if (!upper) return true;
        const needsRecheck = range.recheckFrom !== undefined && `${sql.key} >= '${range.recheckFrom}'`;
        return any(
          `(${sql.key} >= ${this.parameter(range.low, 'text')} AND ${sql.key} < ${this.parameter(upper.high, 'text')})`,
          sql.isArray,
          needsRecheck,
        );
      });
  }

  private leaf(leaf: Parameters<Logic<string>['leaf']>[0]): Approximation<string> | undefined {
    const sql = ++this.tests <= MAX_TESTS ? pathSql(leaf.path) : undefined;
    const test = sql && (leaf.kind === 'field' ? this.field(leaf, sql) : this.element(leaf, sql));
    if (!sql || !test) return undefined;
    // Rows do not say where in an array a value is, nor which elements lack a field.
    const needsMore = leaf.path.slice(1).some(isPosition) || (leaf.kind === 'field' && operandsOf(leaf).includes(null));
    if (!needsMore || !sql.crossesArray) return test;
    return { maybe: any(test.maybe, sql.crossesArray), surely: all(test.surely, not(sql.crossesArray)) };
  }

  private field(condition: FieldCondition, sql: PathSql): Approximation<string> | undefined {
    const { operator, path } = condition;
    if (operator === '$exists') return exactly(`(${sql.ownKey} IS NOT NULL)`);
    if (operator === '$size') return { maybe: sql.isArray, surely: false };
    // An _id is never an array, and without that case PostgreSQL knows that there is at most one match.
    const isArray = (path.length > 1 || path[0] !== '_id') && sql.isArray;
    if (operator === '$eq' || operator === '$in') return this.membership(operandsOf(condition), sql, isArray);
    const range = rangeOf(condition, this.environment);
    if (!range) return undefined;
    const [low, high] = [this.parameter(range.low, 'text'), this.parameter(range.high, 'text')];
    const inElements = `jsonb_path_exists(${sql.elements}, '$[*] ? (@ >= $low && @ < $high)', jsonb_build_object('low', ${low}, 'high', ${high}))`;
    const inRange = `(${sql.key} >= ${low} AND ${sql.key} < ${high})`;
    const found = any(inRange, all(isArray, inElements));
    if (range.recheckFrom === undefined) return exactly(found);
    return {
      maybe: any(inRange, isArray, `${sql.key} >= '${range.recheckFrom}'`),
      surely: operator !== '$regex' && found,
    };
  }

  private membership(operands: readonly Value[], sql: PathSql, isArray: Test): Approximation<string> | undefined {
    const isNested = (value: Value): boolean => isList(value) || isDocument(value);
    if (
      this.environment.collation !== BY_CODE_POINT &&
      operands.some((value) => typeof value === 'string' || isNested(value))
    )
      return undefined;
    const keys = operands.filter((value) => !isList(value)).map(storedKey);
    const [only] = keys;
    const listed =
      keys.length === 1 && only !== undefined ? this.parameter(only, 'text') : this.parameter(keys, 'text[]');
    const [isListed, hasElement] =
      keys.length === 1
        ? [`${sql.key} = ${listed}`, `${sql.elements} ? ${listed}`]
        : [`${sql.key} = ANY(${listed})`, `${sql.elements} ?| ${listed}`];
    const found = any(`(${isListed})`, all(isArray, hasElement));
    if (!operands.some(isNested) || isArray === false) return exactly(found);
    return {
      maybe: any(found, all(isArray, operands.some(isList) || `${sql.elements} ? '${OBJECT_PREFIX}'`)),
      surely: found,
    };
  }

  /** If one element meets every condition, then each condition is met by some element. */
  private element({ path, condition }: Extract<Condition, { kind: 'element' }>, sql: PathSql): Approximation<string> {
    const inner = conjunctsOf(condition).map((each) => {
      const isPlain = each.kind === 'field' && !each.path.some(isPosition) && !operandsOf(each).includes(null);
      return (isPlain ? this.leaf({ ...each, path: [...path, ...each.path] })?.maybe : undefined) ?? true;
    });
    return { maybe: all(sql.isArray, ...inner), surely: false };
  }
}

const operandsOf = ({ operator, operand }: FieldCondition): readonly Value[] =>
  operator === '$in' ? asList(operand) : [operand];
