/** Plans and expressions never change, so what is derived from one is worked out once. */
export function memoized<K extends object, V>(derive: (key: K) => V): (key: K) => V {
  const known = new WeakMap<K, { readonly value: V }>();
  return (key) => {
    let entry = known.get(key);
    if (!entry) known.set(key, (entry = { value: derive(key) }));
    return entry.value;
  };
}

export function partition<T>(items: readonly T[], test: (item: T) => boolean): [passed: T[], failed: T[]] {
  const [passed, failed]: [T[], T[]] = [[], []];
  for (const item of items) (test(item) ? passed : failed).push(item);
  return [passed, failed];
}

export function isSubset<T>(items: Iterable<T>, of: ReadonlySet<T>): boolean {
  for (const item of items) if (!of.has(item)) return false;
  return true;
}

export function overlaps<T>(items: Iterable<T>, other: ReadonlySet<T>): boolean {
  for (const item of items) if (other.has(item)) return true;
  return false;
}

/** The first of those with the least measure. */
export function minBy<T>(items: Iterable<T>, measure: (item: T) => number): T | undefined {
  let best: T | undefined;
  let least = Infinity;
  for (const item of items) {
    const value = measure(item);
    if (best === undefined || value < least) [best, least] = [item, value];
  }
  return best;
}

export const sum = (numbers: readonly number[]): number => numbers.reduce((total, each) => total + each, 0);

export const product = (numbers: readonly number[]): number => numbers.reduce((total, each) => total * each, 1);

/** The first of each key, in order. */
export function uniqueBy<T>(items: readonly T[], keyOf: (item: T) => unknown): T[] {
  const seen = new Set<unknown>();
  return items.filter((item) => seen.size < seen.add(keyOf(item)).size);
}
