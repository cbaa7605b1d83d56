import { Double, type Value } from '@trivium/values';

/** A cell of the TCK's tables. Integers are bigints. */
export type Expected = null | boolean | bigint | number | string | Expected[] | Map<string, Expected> | Element | Path;

class Element {
  constructor(
    readonly kind: 'node' | 'relationship',
    readonly names: string[],
    readonly properties: Map<string, Expected>,
    /** In a path. */
    public forward?: boolean,
  ) {}
}

class Path {
  constructor(readonly elements: Element[]) {}
}

const TOKEN = /'(?:[^'\\]|\\[^])*'|`[^`]*`|-?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|-?\w+|\S/giu;
const WORDS = new Map<string, Expected>(
  Object.entries({ null: null, true: true, false: false, NaN: NaN, Inf: Infinity, '-Inf': -Infinity }),
);
const ESCAPES: Record<string, string> = { n: '\n', t: '\t', r: '\r' };

export function parseCell(text: string): Expected {
  const tokens = [...text.matchAll(TOKEN)].map(([token]) => token).reverse();
  const accept = (token: string) => tokens.at(-1) === token && Boolean(tokens.pop());
  const name = () => tokens.pop()!.replace(/^`|`$/g, '');
  function until<T>(close: string, item: () => T): T[] {
    const items: T[] = [];
    while (!accept(close)) {
      if (tokens.length === 0) throw new Error(`Cannot read the cell ${text}`);
      items.push(item());
      accept(',');
    }
    return items;
  }
  const map = () => new Map(until('}', () => [name(), (accept(':'), value())] as const));
  function element(kind: Element['kind'], close: string): Element {
    const names = [];
    while (accept(':')) names.push(name());
    const properties = accept('{') ? map() : new Map();
    accept(close);
    return new Element(kind, names, properties);
  }
  function pathElement(): Element {
    if (accept('(')) return element('node', ')');
    const forward = !accept('<');
    accept('-');
    accept('[');
    const relationship = Object.assign(element('relationship', ']'), { forward });
    accept('-');
    if (forward) accept('>');
    return relationship;
  }
  function value(): Expected {
    if (accept('(')) return element('node', ')');
    if (accept('[')) return tokens.at(-1) === ':' ? element('relationship', ']') : until(']', value);
    if (accept('{')) return map();
    if (accept('<')) return new Path(until('>', pathElement));
    const token = tokens.pop()!;
    if (WORDS.has(token)) return WORDS.get(token)!;
    if (token.startsWith("'")) return token.slice(1, -1).replace(/\\([^])/g, (_, letter) => ESCAPES[letter] ?? letter);
    return /^-?\d+$/.test(token) ? BigInt(token) : Number(token);
  }
  return value();
}

export function toParameter(cell: Expected): Value {
  if (typeof cell === 'number') return new Double(cell);
  if (Array.isArray(cell)) return cell.map(toParameter);
  if (cell instanceof Map) return new Map([...cell].map(([key, item]) => [key, toParameter(item)]));
  return cell as Value;
}

/** Whether the lists pair off, in order or in any order. */
export function pairsOff<E, A>(
  expected: readonly E[],
  actual: readonly A[],
  ordered: boolean,
  same: (e: E, a: A) => boolean,
): boolean {
  if (expected.length !== actual.length) return false;
  if (ordered) return expected.every((item, index) => same(item, actual[index]!));
  const left = [...actual];
  return expected.every((item) => {
    const index = left.findIndex((candidate) => same(item, candidate));
    return index >= 0 && left.splice(index, 1).length === 1;
  });
}

export function matches(expected: Expected, actual: Value | undefined, listsOrdered: boolean): boolean {
  const same = (item: Expected, other: Value | undefined) => matches(item, other, listsOrdered);
  if (typeof expected === 'number') {
    const float = actual instanceof Double ? actual.value : actual;
    return float === expected || Object.is(float, expected);
  }
  if (Array.isArray(expected)) return Array.isArray(actual) && pairsOff(expected, actual, listsOrdered, same);
  if (expected instanceof Map)
    return (
      actual instanceof Map &&
      actual.size === expected.size &&
      [...expected].every(([key, item]) => same(item, actual.get(key)))
    );
  if (expected instanceof Element) {
    if (!(actual instanceof Map)) return false;
    const names = expected.kind === 'node' ? actual.get('labels') : [actual.get('type')];
    return matches(expected.names, names, false) && same(expected.properties, actual.get('properties'));
  }
  if (!(expected instanceof Path)) return expected === actual;
  const isLinked = ({ kind, forward }: Element, index: number, path: Map<string, Value>[]) =>
    kind === 'node' ||
    (path[index]!.get(forward ? 'start' : 'end') === path[index - 1]!.get('id') &&
      path[index]!.get(forward ? 'end' : 'start') === path[index + 1]!.get('id'));
  return (
    Array.isArray(actual) &&
    pairsOff(expected.elements, actual, true, same) &&
    expected.elements.every((each, index) => isLinked(each, index, actual))
  );
}
