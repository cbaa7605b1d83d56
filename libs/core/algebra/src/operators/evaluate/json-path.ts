import { hasCode, notSupported, TriviumError } from '@trivium/errors';
import { compareValues, isDocument, isList, parseJson, type Value } from '@trivium/values';
import { LRUCache } from 'lru-cache';
import { invalidArgument } from './errors';
import { compileRe2 } from './patterns';
import { posixAsRe2 } from './posix-pattern';

/** `$` is the root, and `@` the item that a filter is testing. */
type Path = (root: Value, current: Value) => readonly Value[];
type Step = (item: Value, root: Value) => readonly Value[];
/** Null is unknown. */
type Truth = boolean | null;
type Predicate = (root: Value, current: Value) => Truth;

const STRING = /"(?:[^"\\]|\\["\\/bfnrt]|\\u[\da-f]{4})*"/iy;
const SCALAR = new RegExp(`${STRING.source}|-?\\d+(?:\\.\\d+)?(?:e[-+]?\\d+)?|true|false|null`, 'iy');
const DEEPEST = 100;

function kindOf(value: Value): string {
  if (value === null) return 'null';
  if (isList(value)) return 'array';
  if (isDocument(value)) return 'object';
  return typeof value === 'string' || typeof value === 'boolean' ? typeof value : 'number';
}

function compared(operator: string, left: Value, right: Value): Truth {
  const isUnequal = operator === '!=' || operator === '<>';
  if (kindOf(left) !== kindOf(right)) return left === null || right === null ? isUnequal : null;
  if (isList(left) || isDocument(left)) return null;
  const order = compareValues(left, right);
  if (isUnequal) return order !== 0;
  return operator.includes(order < 0 ? '<' : order > 0 ? '>' : '=');
}

/** A path that does not fit the value makes a predicate unknown. */
function orUnknown(test: Predicate): Predicate {
  return (root, current) => {
    try {
      return test(root, current);
    } catch (error) {
      if (hasCode(error, 'INVALID_VALUE')) return null;
      throw error;
    }
  };
}

/** The first of these that any of the truths is, or else the last. */
const firstOf = (truths: readonly Truth[], first: Truth, second: Truth, last: Truth): Truth =>
  truths.includes(first) ? first : truths.includes(second) ? second : last;

/** Turns the text of an SQL/JSON path into a function. In lax mode an array stands for its elements, and a lone value for an array of it. */
class PathCompiler {
  private at = 0;
  private depth = 0;
  private readonly isLax: boolean;

  constructor(private readonly text: string) {
    this.isLax = this.take(/(?:lax|strict)\b/iy)?.toLowerCase() !== 'strict';
  }

  /** A predicate in the place of a path leads to its truth. */
  compile(): Path {
    const start = this.at;
    const path = this.take(/\$/y) ? this.steps((root) => [root]) : undefined;
    if (path && this.isAtEnd()) return path;
    this.at = start;
    const test = this.disjunction();
    if (!this.isAtEnd()) this.fail();
    return (root) => [test(root, root)];
  }

  private steps(start: Path): Path {
    const steps: Step[] = [];
    for (let step = this.step(); step; step = this.step()) steps.push(step);
    return (root, current) =>
      steps.reduce((items, step) => items.flatMap((item) => step(item, root)), start(root, current));
  }

  private step(): Step | undefined {
    if (this.take(/\.\s*type\s*\(\s*\)/y)) return (item) => [kindOf(item)];
    if (this.take(/\.\s*size\s*\(\s*\)/y))
      return (item) => (isList(item) ? [item.length] : this.isLax ? [1] : this.missing());
    if (this.take(/\./y)) {
      if (this.take(/\*/y)) return this.member(undefined);
      // In a predicate a hyphen would be a minus.
      const name = this.take(this.depth > 0 ? /[\p{L}\p{N}_$]+/uy : /[\p{L}\p{N}_$-]+/uy);
      return this.member(name ?? this.expect(/"[^"]*"/y).slice(1, -1));
    }
    if (this.take(/\[/y)) {
      const name = this.take(/'[^']*'|"[^"]*"/y);
      const step = name ? this.member(name.slice(1, -1)) : this.element(this.expect(/\d+|last|\*/y));
      this.expect(/\]/y);
      return step;
    }
    if (!this.take(/\?\s*\(/y)) return undefined;
    const test = this.closed(this.disjunction());
    return (item, root) => this.unwrapped([item]).filter((each) => test(root, each) === true);
  }

  private member(name: string | undefined): Step {
    return (given) =>
      this.unwrapped([given]).flatMap((item) => {
        if (!isDocument(item)) return this.missing();
        if (name === undefined) return [...item.values()];
        return item.has(name) ? [item.get(name) ?? null] : this.missing();
      });
  }

  private element(index: string): Step {
    return (item) => {
      const list = isList(item) ? item : this.isLax ? [item] : this.missing();
      if (index === '*') return list;
      const found = list.at(index === 'last' ? -1 : Number(index));
      return found === undefined ? this.missing() : [found];
    };
  }

  private disjunction(): Predicate {
    if (++this.depth > DEEPEST) this.fail();
    const alternatives: Predicate[][] = [];
    do {
      const conjuncts = [this.predicate()];
      while (this.take(/&&/y)) conjuncts.push(this.predicate());
      alternatives.push(conjuncts);
    } while (this.take(/\|\|/y));
    this.depth--;
    return (root, current) => {
      const truths = alternatives.map((conjuncts) => conjuncts.map((test) => test(root, current)));
      const conjunctions = truths.map((each) => firstOf(each, false, null, true));
      return firstOf(conjunctions, true, null, false);
    };
  }

  private predicate(): Predicate {
    const isNegated = this.take(/!(?=\s*(?:\(|exists))/y) !== undefined;
    const test = this.simplePredicate();
    if (!isNegated) return test;
    return (root, current) => {
      const truth = test(root, current);
      return truth === null ? null : !truth;
    };
  }

  private simplePredicate(): Predicate {
    if (this.take(/\(/y)) {
      const test = this.closed(this.disjunction());
      return this.take(/is\s+unknown/y) ? (root, current) => test(root, current) === null : test;
    }
    if (this.take(/exists\s*\(/y)) {
      const path = this.closed(this.operand());
      return orUnknown((root, current) => path(root, current).length > 0);
    }
    const left = this.operand();
    const testText = this.textTest();
    if (testText) return this.ofAny(left, (item) => [typeof item === 'string' ? testText(item) : null]);
    const operator = this.expect(/==|!=|<>|<=|>=|<|>/y);
    const right = this.operand();
    return this.ofAny(left, (item, root, current) =>
      this.unwrapped(right(root, current)).map((other) => compared(operator, item, other)),
    );
  }

  private textTest(): ((text: string) => boolean) | undefined {
    const string = (): string => String(JSON.parse(this.expect(STRING)));
    if (this.take(/starts\s+with/y)) {
      const prefix = string();
      return (text) => text.startsWith(prefix);
    }
    if (!this.take(/like_regex/y)) return undefined;
    const pattern = string();
    const flags = this.take(/flag/y) ? string() : '';
    if (/[^i]/.test(flags)) throw notSupported(`The flags "${flags}" in like_regex`);
    // Here a dot matches no line end.
    const compiled = compileRe2(posixAsRe2(pattern, flags).source.replace('s)', '-s)'));
    return (text) => compiled.matcher(text).find();
  }

  /** True if it holds for any item. In strict mode one that cannot be tested makes it unknown. */
  private ofAny(path: Path, test: (item: Value, root: Value, current: Value) => Truth[]): Predicate {
    return orUnknown((root, current) => {
      const truths = this.unwrapped(path(root, current)).flatMap((item) => test(item, root, current));
      return this.isLax ? firstOf(truths, true, null, false) : firstOf(truths, null, true, false);
    });
  }

  private operand(): Path {
    if (this.take(/@/y)) return this.steps((_, current) => [current]);
    if (this.take(/\$/y)) return this.steps((root) => [root]);
    const value = parseJson(this.expect(SCALAR));
    return () => [value];
  }

  private unwrapped(items: readonly Value[]): readonly Value[] {
    return this.isLax ? items.flatMap((item) => (isList(item) ? item : [item])) : items;
  }

  private missing(): Value[] {
    if (this.isLax) return [];
    throw new TriviumError('INVALID_VALUE', `The path "${this.text}" does not fit the JSON value.`);
  }

  private closed<T>(inner: T): T {
    this.expect(/\)/y);
    return inner;
  }

  private isAtEnd(): boolean {
    return this.take(/$/y) !== undefined;
  }

  private take(token: RegExp): string | undefined {
    while (/\s/.test(this.text.charAt(this.at))) this.at++;
    token.lastIndex = this.at;
    const [found] = token.exec(this.text) ?? [];
    this.at += found?.length ?? 0;
    return found;
  }

  private expect(token: RegExp): string {
    return this.take(token) ?? this.fail();
  }

  private fail(): never {
    throw invalidArgument(`"${this.text}" is not a supported JSON path.`);
  }
}

const compiled = new LRUCache<string, Path>({ max: 256, memoMethod: (text) => new PathCompiler(text).compile() });

/** What an SQL/JSON path leads to. */
export const follow = (root: Value, path: string): readonly Value[] => compiled.memo(path)(root, root);
