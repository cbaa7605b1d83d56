import type { GraphChanges, Privilege } from '@trivium/algebra';
import type { ExplainNode } from '@trivium/contracts';
import { required } from '@trivium/errors';
import type { Memory, Reservation } from '../evaluate/memory';
import { keyPart, labelPart } from '../query/footprint';
import type { Listing } from '../query/query';
import type { GraphSource, Pattern } from '../sources/source';
import { entryOf } from '../steps/operator';
import { equivalenceKey } from '../values/compare';
import { alive, type CypherList, type CypherValue, type Element, isElement, Node, Relationship } from '../values/value';
import { type Guard, StaleRead } from './guard';
import { Pending } from './pending';
import type { GraphStore } from './store';

const MAX_SPARE_IDS = 4096;

/**
 * The writes of one statement, and the graph as that statement sees it. There is one object for each element, which a
 * write changes at once. The store gets the changes in bulk, before the next read and at the end.
 */
export class Changes implements GraphSource {
  readonly counts: Required<{ -readonly [Kind in keyof GraphChanges]: number }> = {
    nodesCreated: 0,
    nodesDeleted: 0,
    relationshipsCreated: 0,
    relationshipsDeleted: 0,
    propertiesSet: 0,
    labelsAdded: 0,
    labelsRemoved: 0,
  };
  /** Some of them have been sent to the store. */
  hasWritten = false;
  /** The labels and property keys whose values have changed, as in a footprint. Its reader clears it. */
  readonly touched = new Set<string>();

  private readonly nodes = new Map<string, Element>();
  private readonly relationships = new Map<string, Element>();
  /** Created or locked by this statement, so no other can change them. */
  private readonly owned = new Set<Element>();
  private readonly deletedNodes: string[] = [];
  private readonly held: Reservation;
  private pending = new Pending();
  private flushed = Promise.resolve();
  private spareIds: string[] = [];
  private idsReserved = 0;

  constructor(
    private readonly store: GraphStore,
    memory: Memory,
    private readonly guard: Guard,
  ) {
    this.held = memory.reserve();
  }

  get keepsInstantsInUtc(): boolean | undefined {
    return this.store.keepsInstantsInUtc;
  }

  get count(): number {
    return Object.values(this.counts).reduce((sum, count) => sum + count);
  }

  async *match(pattern: Pattern): AsyncGenerator<CypherList[]> {
    await this.flush();
    for await (const matches of this.store.match(pattern)) yield this.adoptAll(matches);
  }

  explain(pattern: Pattern): Promise<ExplainNode[]> {
    return this.store.explain(pattern);
  }

  async list(of: Listing): Promise<CypherList> {
    await this.flush();
    return this.store.list(of);
  }

  /** Must come before elements are created. A loop that asks for a few at a time gets more and more. */
  async reserveIds(count: number): Promise<void> {
    if (count <= this.spareIds.length) return;
    const ids = await this.store.reserveIds(
      Math.max(count - this.spareIds.length, Math.min(this.idsReserved, MAX_SPARE_IDS)),
    );
    this.idsReserved += ids.length;
    this.spareIds = ids.reverse().concat(this.spareIds);
  }

  createNode(labels: readonly string[]): Node {
    this.counts.labelsAdded += labels.length;
    return this.create(this.store.newNode(required(this.spareIds.pop(), 'id'), labels));
  }

  createRelationship(type: string, start: Node, end: Node): Relationship {
    return this.create(
      new Relationship(required(this.spareIds.pop(), 'id'), type, alive(start).id, alive(end).id, new Map()),
    );
  }

  /** Null removes the property. */
  setProperty(element: Element, key: string, given: CypherValue): void {
    const { properties } = alive(element);
    const [value, old] = [this.store.storable(key, given), properties.get(key)];
    if (value === null && old === undefined) return;
    if (value === null) properties.delete(key);
    else properties.set(key, value);
    if (old === undefined || equivalenceKey(old) !== equivalenceKey(value)) this.touched.add(keyPart(key));
    this.held.hold(value);
    this.pending.updateOf(element)?.keys.add(key);
    this.counts.propertiesSet++;
  }

  setLabel(node: Node, label: string, present: boolean): void {
    if (alive(node).labels.includes(label) === present) return;
    node.labels = present ? [...node.labels, label] : node.labels.filter((other) => other !== label);
    this.touched.add(labelPart(label));
    this.pending.updateOf(node)?.labels.add(label);
    this.counts[present ? 'labelsAdded' : 'labelsRemoved']++;
  }

  /** What was created must have been flushed. */
  delete(element: Element, detach: boolean): void {
    if (element instanceof Node && detach) this.pending.detached.add(element.id);
    if (element.deleted) return;
    element.deleted = true;
    if (element instanceof Node && !detach) this.deletedNodes.push(element.id);
    this.pending.deleted.push(element);
    this.counts[element instanceof Node ? 'nodesDeleted' : 'relationshipsDeleted']++;
  }

  /**
   * Waits for other writers of the elements, and reads them again, so that `SET n.x = n.x + 1` loses no update.
   * Says whether any of them was not this statement's yet.
   */
  async lock(elements: readonly Element[], privilege: Privilege): Promise<boolean> {
    const wanted = [...new Set(elements)].filter((element) => !this.owned.has(element) && !element.deleted);
    if (wanted.length > 0) await this.flush();
    for (const kind of ['node', 'relationship'] as const) {
      const group = wanted.filter((element) => element instanceof Node === (kind === 'node'));
      if (group.length === 0) continue;
      const locked = await this.store.lock(group, privilege);
      const current = new Map(locked.map((element) => [element.id, element]));
      const stale = group.filter((element) => this.guard.isStale(element, current.get(element.id)));
      if (stale.length > 0) throw new StaleRead();
      for (const element of group) this.refresh(element, current.get(element.id));
    }
    return wanted.length > 0;
  }

  flush(isLast = false): Promise<void> {
    const { pending } = this;
    this.pending = new Pending();
    this.hasWritten = this.count > 0;
    // Reads that start together all wait for the same writes.
    this.flushed = this.flushed.then(async () => {
      const { detached, settled } = await this.store.apply(pending, isLast);
      this.counts.relationshipsDeleted += detached;
      for (const [element, current] of settled) {
        const known = element instanceof Node ? this.nodes : this.relationships;
        known.delete(element.id);
        this.refresh(element, current);
        known.set(element.id, element);
      }
    });
    return this.flushed;
  }

  /** Comes between writing and reading, so that what is read of an element is what the store holds. */
  async settle(): Promise<void> {
    if (this.store.fillsIn) await this.flush();
  }

  /** A node may be deleted before its relationships are, so that is checked last. */
  async finish(): Promise<void> {
    await this.flush(true);
    if (this.deletedNodes.length > 0) await this.store.checkIsolated(this.deletedNodes);
  }

  private refresh(element: Element, current: Element | undefined): void {
    this.owned.add(element);
    element.deleted = !current;
    if (element instanceof Node && current instanceof Node) element.become(current);
    else if (current) [element.id, element.properties] = [current.id, current.properties];
  }

  private create<T extends Element>(element: T): T {
    this.adopt(element);
    this.owned.add(element);
    this.pending.created.add(element);
    this.counts[element instanceof Node ? 'nodesCreated' : 'relationshipsCreated']++;
    return element;
  }

  private adopt(element: Element): Element {
    return entryOf(element instanceof Node ? this.nodes : this.relationships, element.id, () => {
      this.held.hold(element);
      return element;
    });
  }

  private adoptAll(matches: readonly CypherList[]): CypherList[] {
    return matches.map((match) => match.map((value) => (isElement(value) ? this.adopt(value) : value)));
  }
}
