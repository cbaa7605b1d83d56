import { call, type Expr, literal } from '@trivium/algebra';
import { BSONRegExp, isDocument, isList, types, type Value } from '@trivium/values';
import type { Environment } from '../environment';
import { type Condition, conjunctsOf, type FieldCondition } from '../match/condition';
import { approximate, type Approximation, exactly } from '../pushdown/approximate';
import { allOf, anyOf, connectives, not, type Test } from '../pushdown/tests';
import { BY_CODE_POINT } from '../values/collation';
import { asList } from '../values/expect';
import { keyPrefix, valueKey } from '../values/key';
import { isNaNValue } from '../values/numbers';
import { isPosition, type Path } from '../values/paths';
import { literalPrefix } from '../values/regex';
import { bsonTypeOf } from '../values/types';
import type { FacetScan } from './facet-scan';
import { LONG_PREFIX, OBJECT_PREFIX, storedKey, storedPath } from './keys';

type Leaf = Extract<Condition, { kind: 'field' | 'element' }>;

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

/** A filter with more tests than this costs more to plan than it saves. */
const MAX_TESTS = 500;

const text = (key: string): Expr => literal(key, types.text);
const texts = (keys: readonly string[]): Expr => literal(keys, types.array(types.text));

const operandsOf = ({ operator, operand }: FieldCondition): readonly Value[] =>
  operator === '$in' ? asList(operand) : [operand];

const isNested = (value: Value): boolean => isList(value) || isDocument(value);

/** Whether a store has keys for the path. No name that it keeps holds U+0000. */
export const hasKeys = (path: Path): boolean => storedPath(path)?.includes('\0') === false;

class KeyFilter {
  private tests = 0;

  constructor(
    private readonly scan: FacetScan,
    private readonly environment: Environment,
  ) {}

  lower(condition: Condition): Approximation<Expr> {
    const whole = approximate(condition, { ...connectives, leaf: (leaf) => this.leaf(leaf) });
    const maybe = allOf([...this.narrowRanges(conjunctsOf(condition)), whole.maybe]);
    return { maybe, surely: whole.maybe === whole.surely ? maybe : whole.surely };
  }

  /** In an array, two bounds on one path may each be met by another element. Elsewhere they are one range of an index. */
  private narrowRanges(conjuncts: readonly Condition[]): Test[] {
    const bounds = conjuncts.slice(0, MAX_TESTS).flatMap((each) => {
      if (each.kind !== 'field' || each.path.some(isPosition) || !hasKeys(each.path)) return [];
      const range = rangeOf(each, this.environment);
      return range ? [{ range, path: each.path, isLower: each.operator.startsWith('$g') }] : [];
    });
    return bounds
      .filter(({ isLower }) => isLower)
      .map(({ range, path }) => {
        const upper = bounds.find((other) => !other.isLower && other.path.join('.') === path.join('.'))?.range;
        return !upper || this.mayBeIn(path, { ...range, high: upper.high });
      });
  }

  private leaf(leaf: Leaf): Approximation<Expr> | undefined {
    if (++this.tests > MAX_TESTS || !hasKeys(leaf.path)) return undefined;
    const test = leaf.kind === 'field' ? this.field(leaf) : this.element(leaf);
    // Keys do not say where in an array a value is, nor which elements lack a field.
    const needsMore = leaf.path.slice(1).some(isPosition) || (leaf.kind === 'field' && operandsOf(leaf).includes(null));
    if (!test || !needsMore || leaf.path.length === 1) return test;
    const crossesArray = this.scan.facet('crossesArray', leaf.path);
    return { maybe: anyOf([test.maybe, crossesArray]), surely: allOf([test.surely, not(crossesArray)]) };
  }

  private field(condition: FieldCondition): Approximation<Expr> | undefined {
    const { operator, path } = condition;
    if (operator === '$exists') return exactly(this.scan.facet('present', path));
    if (operator === '$size') return { maybe: this.isArray(path), surely: false };
    if (operator === '$eq' || operator === '$in') return this.membership(operandsOf(condition), path);
    const range = rangeOf(condition, this.environment);
    if (!range) return undefined;
    const inElements = this.inArray(path, 'jsonb_has_between', text(range.low), text(range.high));
    const found = anyOf([this.isIn(path, range), inElements]);
    if (range.recheckFrom === undefined) return exactly(found);
    return { maybe: this.mayBeIn(path, range), surely: operator !== '$regex' && found };
  }

  private membership(operands: readonly Value[], path: Path): Approximation<Expr> | undefined {
    const isCollated = operands.some((value) => typeof value === 'string' || isNested(value));
    if (isCollated && this.environment.collation !== BY_CODE_POINT) return undefined;
    const keys = operands.filter((value) => !isList(value)).map(storedKey);
    const [only, another] = keys;
    const key = this.scan.facet('key', path);
    const isListed =
      only !== undefined &&
      (another === undefined ? call('=', [key, text(only)]) : call('in_array', [key, texts(keys)]));
    const found = anyOf([isListed, keys.length > 0 && this.inArray(path, '?|', texts(keys))]);
    if (!operands.some(isNested) || this.isArray(path) === false) return exactly(found);
    const mayHold = operands.some(isList) ? this.isArray(path) : this.inArray(path, '?|', texts([OBJECT_PREFIX]));
    return { maybe: anyOf([found, mayHold]), surely: found };
  }

  /** If one element meets every condition, then each condition is met by some element. */
  private element({ path, condition }: Extract<Leaf, { kind: 'element' }>): Approximation<Expr> {
    const inner = conjunctsOf(condition).map((each) => {
      const isPlain = each.kind === 'field' && !each.path.some(isPosition) && !operandsOf(each).includes(null);
      return (isPlain ? this.leaf({ ...each, path: [...path, ...each.path] })?.maybe : undefined) ?? true;
    });
    return { maybe: allOf([this.isArray(path), ...inner]), surely: false };
  }

  /** An _id is never an array, and without that case a store knows that there is at most one match. */
  private isArray(path: Path): Test {
    return path.join('.') !== '_id' && this.scan.facet('isArray', path);
  }

  private inArray(path: Path, operator: string, ...args: readonly Expr[]): Test {
    const isArray = this.isArray(path);
    return isArray && allOf([isArray, call(operator, [this.scan.facet('elementKeys', path), ...args])]);
  }

  private isIn(path: Path, { low, high }: KeyRange): Test {
    const key = this.scan.facet('key', path);
    return allOf([call('>=', [key, text(low)]), call('<', [key, text(high)])]);
  }

  private mayBeIn(path: Path, range: KeyRange): Test {
    const { recheckFrom } = range;
    const needsRecheck = recheckFrom !== undefined && call('>=', [this.scan.facet('key', path), text(recheckFrom)]);
    return anyOf([this.isIn(path, range), this.isArray(path), needsRecheck]);
  }
}

/** A filter as tests of a stored collection's keys, which hold for values of any type and which its indexes serve. */
export const keyFilter = (condition: Condition, scan: FacetScan, environment: Environment): Approximation<Expr> =>
  new KeyFilter(scan, environment).lower(condition);
