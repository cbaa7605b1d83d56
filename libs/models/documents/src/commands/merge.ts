import { BSONRegExp, type Document, documentOf, isList, type Value } from '@trivium/values';
import type { Run } from '../run';
import { BY_CODE_POINT } from '../values/collation';
import { asDocument, isOperatorDocument } from '../values/expect';
import { valueKey } from '../values/key';
import type { Change, Entry, WritableCollection } from './collection';
import { isSame, type Modification, type Outcome, updated } from './modify';
import { withId } from './storable';

/** The values that a filter of `$merge` asks for: it is `{field: {$eq: value}}` for each field of `on`. */
const soughtBy = ({ filter }: Modification): Value[] =>
  Array.from(filter.values(), (test) => asDocument(test).get('$eq') ?? null);

/** `$in` would take a pattern or an operator for more than a value, and an array matches by its elements. */
const isPlain = (value: Value): boolean => !(value instanceof BSONRegExp || isOperatorDocument(value) || isList(value));

/**
 * Does the updates of a `$merge` in three requests, as long as no two of them can meet the same document. It notes the
 * outcome of each that is done, and leaves the others, such as one that lost a race, to be done one by one.
 */
export async function mergeTogether<E extends Entry>(
  collection: WritableCollection<E>,
  modifications: readonly Modification[],
  outcomes: Map<Modification, Outcome>,
  run: Run,
): Promise<void> {
  const [first] = modifications;
  if (first?.environment.collation !== BY_CODE_POINT) return;
  const names = [...first.filter.keys()];
  const keyIn = (document: Document): Value[] => names.map((name) => document.get(name) ?? null);
  const sought = modifications.map(soughtBy);
  const areDistinct = new Set(sought.map((key) => valueKey(key))).size === sought.length;
  if (!areDistinct || names.some((name) => name.includes('.')) || !sought.flat().every(isPlain)) return;

  const lists = names.map((name, at) => [name, documentOf({ $in: sought.map((key) => key[at] ?? null) })] as const);
  const found = new Map<string, E>();
  using hold = run.hold('$merge');
  for await (const entries of collection.select({ ...first, filter: new Map(lists), isSingle: false })) {
    for (const entry of entries) {
      const key = keyIn(entry.document);
      if (!key.every(isPlain) || found.has(valueKey(key))) return;
      hold.add(entry.document);
      found.set(valueKey(key), entry);
    }
  }

  const changes = new Map<Modification, Change<E>>();
  const inserts = new Map<Modification, Document>();
  const unchanged = new Map<Modification, Outcome>();
  for (const modification of modifications) {
    const { update, seed } = modification;
    const key = valueKey(soughtBy(modification));
    const entry = found.get(key);
    const before = entry?.document ?? seed?.();
    const next = before && update && updated(before, update, !entry);
    if (next && valueKey(keyIn(next)) !== key) return;
    if (next && !entry) inserts.set(modification, withId(next));
    else if (next && entry && !isSame(entry.document, next)) changes.set(modification, { entry, next });
    else unchanged.set(modification, { matched: entry ? 1 : 0, modified: 0 });
    if (run.isDue) await run.pause();
  }

  for (const [modification, outcome] of unchanged) outcomes.set(modification, outcome);
  const lost = new Set(
    (changes.size > 0 ? await collection.swap([...changes.values()]) : []).map(({ change }) => change),
  );
  for (const [modification, change] of changes)
    if (!lost.has(change)) outcomes.set(modification, { matched: 1, modified: 1 });
  if (inserts.size > 0) await collection.insert([...inserts.values()]);
  for (const [modification, after] of inserts)
    outcomes.set(modification, { matched: 0, modified: 0, after, isUpsert: true });
}
