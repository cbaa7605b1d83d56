import type { Document, Value } from '@trivium/values';
import type { Evaluate } from '../expressions/operator';
import { Scope } from '../expressions/scope';
import type { Documents, Run } from '../run';
import { ascending, compileSortOrder, orderBy } from '../sort-order';
import type { Collation } from '../values/collation';
import { equal } from '../values/compare';
import { asDocument, optional } from '../values/expect';
import type { Maybe } from '../values/types';
import { mapping, type Step } from './stage';

export const unwrapped = (wrapped: Document): { value: Value; document: Document } => ({
  value: wrapped.get('value') ?? null,
  document: asDocument(wrapped.get('document')),
});

/** Sorts by an expression, then by `sortBy`. Each document is wrapped with its value, which may be random. */
export function sortedByValue(name: string, evaluate: Evaluate, sortBy: Maybe, collation: Collation): Step[] {
  const then = optional(sortBy, (specification) => compileSortOrder(specification, collation));
  const order = orderBy([...ascending(name), ...(then?.fields ?? [])], collation, (wrapped) => {
    const { value, document } = unwrapped(wrapped);
    return [value, ...(then?.sortKey(document) ?? [])];
  });
  const wrap = (document: Document): Document =>
    new Map<string, Value>().set('value', evaluate(Scope.of(document)) ?? null).set('document', document);
  return [mapping(wrap), { order }];
}

/** The documents of each value in turn, of those that `sortedByValue` gives. Only one partition is held at a time. */
export async function* partitionsOf(
  name: string,
  input: Documents,
  collation: Collation,
  run: Run,
): AsyncGenerator<Document[][]> {
  using hold = run.hold(name);
  let open: Document[] = [];
  let last: Value = null;
  for await (const chunk of input) {
    const complete: Document[][] = [];
    await run.forEach([chunk], (wrapped) => {
      const { value, document } = unwrapped(wrapped);
      if (open.length > 0 && !equal(value, last, collation)) {
        complete.push(open);
        open = [];
        hold[Symbol.dispose]();
      }
      last = value;
      hold.add(document);
      open.push(document);
    });
    yield complete;
  }
  if (open.length > 0) yield [open];
}
