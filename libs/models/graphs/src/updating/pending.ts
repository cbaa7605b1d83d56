import type { ChangeOperation, ElementUpdate, Privilege } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { sizeOf } from '../evaluate/memory';
import { entryOf } from '../steps/operator';
import { propertiesToJson } from '../values/graph-json';
import { type Element, Node, Relationship } from '../values/value';

/** The names that have changed. Their values are read from the element when it is sent. */
interface Update {
  readonly keys: Set<string>;
  readonly labels: Set<string>;
}

const CHUNK_BYTES = 8 * 2 ** 20;

/** Cuts elements into groups that each make a request of bounded size. */
export function* bySize<T extends Element>(elements: Iterable<T>): Generator<T[]> {
  let group: T[] = [];
  let bytes = 0;
  for (const element of elements) {
    group.push(element);
    if ((bytes += sizeOf(element)) < CHUNK_BYTES) continue;
    yield group;
    [group, bytes] = [[], 0];
  }
  if (group.length > 0) yield group;
}

const nodesIn = (elements: Iterable<Element>): Node[] => [...elements].filter((element) => element instanceof Node);

const relationshipsIn = (elements: Iterable<Element>): Relationship[] =>
  [...elements].filter((element) => element instanceof Relationship);

const idsOf = (elements: readonly Element[]): string[] => elements.map(({ id }) => id);

/** The changes that the store has not been sent yet. */
export class Pending {
  readonly created = new Set<Element>();
  readonly deleted: Element[] = [];
  readonly detached = new Set<string>();
  readonly updates = new Map<Element, Update>();

  /** Undefined for a new element, which is sent whole. */
  updateOf(element: Element): Update | undefined {
    if (this.created.has(element)) return undefined;
    return entryOf(this.updates, element, () => ({ keys: new Set(), labels: new Set() }));
  }

  /** Deletions come first, which frees their unique values. */
  *operations(): Generator<[ChangeOperation, Privilege]> {
    const kind = 'change';
    if (this.deleted.length + this.detached.size > 0) {
      const [deletedRelationships, deletedNodes] = [idsOf(relationshipsIn(this.deleted)), idsOf(nodesIn(this.deleted))];
      yield [{ kind, deletedRelationships, deletedNodes, detachedNodes: [...this.detached] }, 'delete'];
    }
    for (const group of bySize(this.updates.keys())) {
      const [updatedNodes, updatedRelationships] = [nodesIn(group), relationshipsIn(group)].map((elements) =>
        elements.map((element) => this.update(element)),
      );
      yield [{ kind, updatedNodes, updatedRelationships }, 'update'];
    }
    // In the order of creation, which puts nodes before their relationships.
    for (const group of bySize(this.created)) {
      const createdNodes = nodesIn(group).map(
        ({ id, labels, properties }) => [id, labels, propertiesToJson(properties)] as const,
      );
      const createdRelationships = relationshipsIn(group).map(
        ({ id, type, start, end, properties }) => [id, type, start, end, propertiesToJson(properties)] as const,
      );
      yield [{ kind, createdNodes, createdRelationships }, 'insert'];
    }
  }

  private update(element: Element): ElementUpdate {
    const { keys, labels } = required(this.updates.get(element));
    const has = (label: string): boolean => element instanceof Node && element.labels.includes(label);
    return {
      id: element.id,
      set: propertiesToJson(new Map([...element.properties].filter(([key]) => keys.has(key)))),
      removed: [...keys].filter((key) => !element.properties.has(key)),
      addedLabels: [...labels].filter(has),
      removedLabels: [...labels].filter((label) => !has(label)),
    };
  }
}
