import type { Privilege } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { entryOf } from '../../steps/operator';
import { bySize, type Pending } from '../../updating/pending';
import type { Applied, GraphStore } from '../../updating/store';
import { equivalenceKey } from '../../values/compare';
import { type CypherList, type CypherValue, type Element, Node } from '../../values/value';
import { elementAt, isOneOf } from '../source';
import { TableGraph } from '../tables/table-graph';
import { relationshipRefusal } from './refusals';

/** For each node that was written, what the store has made of it. */
export type Settled = readonly (readonly [Node, Node])[];

export function groupBy<T>(items: Iterable<T>, keyFor: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) entryOf(groups, keyFor(item), () => []).push(item);
  return groups;
}

/** Tables or collections as a graph that takes writes: those to nodes, each of which is a row or a document. */
export abstract class RecordStore extends TableGraph implements GraphStore {
  readonly fillsIn = true;
  private placeholders = 0;

  abstract newNode(id: string, labels: readonly string[]): Node;
  abstract storable(key: string, value: CypherValue): CypherValue;
  protected abstract lockNodes(label: string, nodes: readonly Node[], privilege: Privilege): Promise<Node[]>;
  protected abstract insert(label: string, nodes: readonly Node[], isLast: boolean): Promise<Settled>;
  protected abstract update(
    label: string,
    nodes: readonly Node[],
    keysOf: (node: Node) => string[],
    isLast: boolean,
  ): Promise<Settled>;
  protected abstract delete(label: string, nodes: readonly Node[]): Promise<void>;

  /** A record's id comes from its key, so these only stand in until it is written. */
  async reserveIds(count: number): Promise<string[]> {
    return Array.from({ length: count }, () => `new ${this.placeholders++}`);
  }

  async lock(elements: readonly Element[], privilege: Privilege): Promise<Element[]> {
    const locked: Node[][] = [];
    for (const [label, nodes] of this.groups(elements, privilege === 'delete' ? 'Deleting' : 'Changing'))
      locked.push(await this.lockNodes(label, nodes, privilege));
    return locked.flat();
  }

  /** Deletions come first, which frees their unique values, and new rows before the updates that may refer to them. */
  async apply({ deleted, created, updates }: Pending, isLast: boolean): Promise<Applied> {
    const settled: Settled[] = [];
    const keysOf = (node: Node): string[] => [...(updates.get(node)?.keys ?? [])];
    for (const [label, nodes] of this.groups(deleted, 'Deleting')) await this.delete(label, nodes);
    for (const [label, nodes] of this.groups(created, 'Creating'))
      settled.push(await this.insert(label, nodes, isLast));
    for (const [label, nodes] of this.groups(updates.keys(), 'Changing'))
      settled.push(await this.update(label, nodes, keysOf, isLast));
    return { detached: 0, settled: new Map(settled.flat()) };
  }

  /** The source's foreign keys have seen to that. */
  async checkIsolated(): Promise<void> {}

  /** For each list of values, the nodes that have them as those properties. */
  protected async find(label: string, keys: readonly string[], wanted: readonly CypherList[]): Promise<Node[][]> {
    const conditions = keys.map((key, index) =>
      isOneOf(
        { kind: 'property', key, args: [elementAt(0)] },
        wanted.map((values) => values[index] ?? null),
      ),
    );
    const found = new Map(wanted.map((values): [string, Node[]] => [equivalenceKey(values), []]));
    const elements = [{ kind: 'node', labels: [label] }] as const;
    for await (const matches of this.match({ elements, conditions, outputs: [{ element: 0, need: 'all' }] })) {
      for (const [node] of matches)
        if (node instanceof Node) found.get(equivalenceKey(keys.map((key) => node.property(key))))?.push(node);
    }
    return wanted.map((values) => found.get(equivalenceKey(values)) ?? []);
  }

  /** By label, in groups that each make a request of bounded size. */
  private *groups(elements: Iterable<Element>, verb: string): Generator<[string, Node[]]> {
    const nodes = Array.from(elements, (element) => {
      if (element instanceof Node) return element;
      throw relationshipRefusal(verb, this.namespace);
    });
    for (const [label, all] of groupBy(nodes, ({ labels }) => required(labels[0], 'label')))
      for (const group of bySize(all)) yield [label, group];
  }
}
