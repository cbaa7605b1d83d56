import type { Privilege } from '@trivium/algebra';
import type { GraphSource } from '../sources/source';
import type { CypherValue, Element, Node } from '../values/value';
import type { Pending } from './pending';

export interface Applied {
  /** The number of relationships that went with detached nodes. */
  readonly detached: number;
  /** Elements that were written, each with what the store has made of it. */
  readonly settled: ReadonlyMap<Element, Element>;
}

/** A graph that takes writes. */
export interface GraphStore extends GraphSource {
  /** It gives what it writes ids, defaults or types of its own. */
  readonly fillsIn: boolean;
  reserveIds(count: number): Promise<string[]>;
  newNode(id: string, labels: readonly string[]): Node;
  /** The value as a property holds it. */
  storable(key: string, value: CypherValue): CypherValue;
  /** Gives those of the elements, all nodes or all relationships, that still exist, as they now are. */
  lock(elements: readonly Element[], privilege: Privilege): Promise<Element[]>;
  /** @param isLast nothing will look at the elements again */
  apply(pending: Pending, isLast: boolean): Promise<Applied>;
  /** Fails if any of the deleted nodes has left a relationship behind. */
  checkIsolated(ids: readonly string[]): Promise<void>;
}
