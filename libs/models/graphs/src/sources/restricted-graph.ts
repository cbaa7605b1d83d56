import {
  ALL_ELEMENTS,
  elementFields,
  type EntityRef,
  facetField,
  type Field,
  type Privilege,
  untypedField,
} from '@trivium/algebra';
import { isView, lockBy, writeReturning, writeRows } from '@trivium/contracts';
import { notSupported, required, TriviumError } from '@trivium/errors';
import { type Row, types } from '@trivium/values';
import type { Listing } from '../query/query';
import { bySize, type Pending } from '../updating/pending';
import type { Applied } from '../updating/store';
import { toCell } from '../values/cells';
import { equivalenceKey } from '../values/compare';
import { toJson } from '../values/graph-json';
import {
  type CypherList,
  type CypherValue,
  type Element,
  isElement,
  isList,
  Node,
  Relationship,
} from '../values/value';
import { groupBy } from './records/record-store';
import { hasId, type PatternElement } from './source';
import { StoredGraph } from './stored-graph';
import { propertyFields } from './tables/identity';

const builtIn = (role: Field['role']): Field =>
  required(elementFields('relationship').find((field) => field.role === role));

const KEY = [builtIn('id')];
const NODE: PatternElement = { kind: 'node', labels: [] };

const hasSqlType = (value: CypherValue): boolean =>
  isList(value) ? value.every(hasSqlType) : value === null || typeof value !== 'object';

interface Written {
  readonly entity: EntityRef;
  readonly fields: readonly Field[];
  readonly row: Row;
}

/** A value that SQL would change, such as a zoned time, goes as typed JSON. */
function written(entity: EntityRef, element: Element, keys: Iterable<string>): Written {
  const cells = [...keys].sort().map((key) => {
    const value = element.property(key);
    return hasSqlType(value)
      ? { field: untypedField(key), cell: toCell(value) }
      : { field: { ...facetField('property', [key]), name: key, type: types.text }, cell: toJson(value) };
  });
  return { entity, fields: cells.map(({ field }) => field), row: cells.map(({ cell }) => cell) };
}

function* alike(all: readonly Written[]): Generator<[EntityRef, readonly Field[], Row[]]> {
  for (const group of groupBy(all, ({ entity, fields }) => JSON.stringify([entity, fields])).values()) {
    const { entity, fields } = required(group[0]);
    yield [entity, fields, group.map(({ row }) => row)];
  }
}

const likeness = (element: Element): string =>
  equivalenceKey([
    element instanceof Node ? element.labels : [element.type, element.start, element.end],
    element.properties,
  ]);

/** A graph that rules apply to. It is changed as SQL changes it, by writes to its labels and relationship types. */
export class RestrictedGraph extends StoredGraph {
  override readonly fillsIn = true;
  private placeholders = 0;
  private visibleLabels: Promise<string[]> | undefined;

  override list(of: Listing): Promise<CypherList> {
    return of === 'schema' || of === 'indexes' ? super.list(of) : this.visibleNames(of);
  }

  /** The source makes the ids, so these only stand in until an element is written. */
  override async reserveIds(count: number): Promise<string[]> {
    return Array.from({ length: count }, () => `new ${this.placeholders++}`);
  }

  override async lock(elements: readonly Element[], privilege: Privilege): Promise<Element[]> {
    for (const [entity, , rows] of alike(await this.keysOf(elements)))
      await writeRows(this.context, entity, lockBy(KEY, privilege), rows);
    return this.withIds(
      elements[0] instanceof Node,
      elements.map(({ id }) => id),
    );
  }

  override async apply(pending: Pending, isLast: boolean): Promise<Applied> {
    const { created, deleted, updates } = pending;
    await this.delete(deleted.filter((element) => element instanceof Relationship));
    const attached = await this.relationshipsAt([...pending.detached]);
    await this.delete(attached);
    await this.delete(deleted.filter((element) => element instanceof Node));

    if ([...updates.values()].some(({ labels }) => labels.size > 0))
      throw notSupported('Setting or removing a label in a graph that rules apply to');
    for (const group of bySize([...updates.keys()].filter((element) => !element.deleted)))
      await this.update(group, (element) => updates.get(element)?.keys ?? []);

    const nodes = [...created].filter((element) => element instanceof Node);
    const relationships = [...created].filter((element) => element instanceof Relationship);
    const settled = await this.insert(nodes, !isLast || relationships.length > 0);
    const ids = new Map(Array.from(settled, ([node, stored]) => [node.id, stored.id]));
    for (const relationship of relationships) {
      relationship.start = ids.get(relationship.start) ?? relationship.start;
      relationship.end = ids.get(relationship.end) ?? relationship.end;
    }
    return {
      detached: attached.length,
      settled: new Map([...settled, ...(await this.insert(relationships, !isLast))]),
    };
  }

  /** The source has refused to delete a node that has relationships, also hidden ones. */
  override async checkIsolated(): Promise<void> {}

  /** The source's own lists would tell of hidden elements. */
  private async visibleNames(of: 'labels' | 'types' | 'keys'): Promise<string[]> {
    const { schemas } = this.context;
    const entities = await schemas.entities(this.namespace);
    if (of !== 'keys')
      return entities
        .filter(({ kind }) => kind === (of === 'labels' ? 'label' : 'relationship'))
        .map(({ name }) => name);
    const described = await Promise.all(entities.map(({ name }) => schemas.entity(this.namespace, name)));
    const fields = described.flatMap((entity) => (entity && !isView(entity) ? propertyFields(entity) : []));
    return [...new Set(fields.map(({ name }) => name))].sort();
  }

  private async delete(elements: readonly Element[]): Promise<void> {
    for (const [entity, , rows] of alike(await this.keysOf(elements)))
      await writeRows(this.context, entity, { kind: 'deleteByKey', key: KEY, fields: [] }, rows);
  }

  private async update(elements: readonly Element[], keysOf: (element: Element) => Iterable<string>): Promise<void> {
    const changes: Written[] = [];
    for (const element of elements) {
      const change = written(await this.entityOf(element), element, keysOf(element));
      changes.push({ ...change, row: [element.id, ...change.row] });
    }
    for (const [entity, fields, rows] of alike(changes))
      await writeRows(this.context, entity, { kind: 'updateByKey', key: KEY, fields }, rows);
  }

  /** @param elements all nodes or all relationships */
  private async insert(elements: readonly Element[], readsBack: boolean): Promise<Map<Element, Element>> {
    const ids: string[] = [];
    for (const group of bySize(elements)) {
      for (const [entity, fields, rows] of alike(group.map((element) => this.creation(element)))) {
        const insert = { kind: 'insert', fields } as const;
        if (!readsBack) await writeRows(this.context, entity, insert, rows);
        else
          for (const [id] of await writeReturning(this.context, entity, { ...insert, returning: KEY }, rows))
            if (typeof id === 'string') ids.push(id);
      }
    }
    if (ids.length === 0) return new Map();

    // The ids come in no order, but new elements that are alike can stand for one another.
    const stored = groupBy(await this.withIds(elements[0] instanceof Node, ids), likeness);
    return new Map(
      elements.map((element) => {
        const found = stored.get(likeness(element))?.pop();
        if (found) return [element, found];
        throw new TriviumError('PERMISSION_DENIED', 'Going on after a CREATE takes SELECT on all that it wrote.');
      }),
    );
  }

  private creation(element: Element): Written {
    const { namespace } = this;
    const keys = element.properties.keys();
    if (element instanceof Node) {
      const [name, other] = new Set(element.labels);
      if (name === undefined || other !== undefined)
        throw notSupported('Creating a node without exactly one label in a graph that rules apply to');
      return written({ namespace, name, kind: 'label' }, element, keys);
    }
    const { entity, fields, row } = written({ namespace, name: element.type, kind: 'relationship' }, element, keys);
    return { entity, fields: [builtIn('start'), builtIn('end'), ...fields], row: [element.start, element.end, ...row] };
  }

  private keysOf(elements: readonly Element[]): Promise<Written[]> {
    return Promise.all(
      elements.map(async (element) => ({ entity: await this.entityOf(element), fields: [], row: [element.id] })),
    );
  }

  /** A node is changed through the first of its labels that the user has a grant on. */
  private async entityOf(element: Element): Promise<EntityRef> {
    const { namespace } = this;
    if (element instanceof Relationship) return { namespace, name: element.type, kind: 'relationship' };
    const visible = await (this.visibleLabels ??= this.visibleNames('labels'));
    const name = element.labels.find((label) => visible.includes(label)) ?? element.labels[0] ?? ALL_ELEMENTS;
    if (name === ALL_ELEMENTS) throw notSupported('Changing a node without a label in a graph that rules apply to');
    return { namespace, name, kind: 'label' };
  }

  private withIds(areNodes: boolean, ids: readonly string[]): Promise<Element[]> {
    const relationship = { kind: 'relationship', types: [], start: 1, end: 2, directed: true } as const;
    return this.firstElements(areNodes ? [NODE] : [relationship, NODE, NODE], 0, ids);
  }

  private relationshipsAt(nodeIds: readonly string[]): Promise<Element[]> {
    const relationship = { kind: 'relationship', types: [], start: 1, end: 2, directed: false } as const;
    return this.firstElements([relationship, NODE, NODE], 1, nodeIds);
  }

  /** The first element of each match whose element at the position has one of the ids. */
  private async firstElements(
    elements: readonly PatternElement[],
    position: number,
    ids: readonly string[],
  ): Promise<Element[]> {
    if (ids.length === 0) return [];
    const wanted = new Set<CypherValue | undefined>(ids);
    const found = new Map<string, Element>();
    const outputs = [{ element: 0, need: 'all' } as const, { element: position }];
    for await (const matches of this.match({ elements, conditions: [hasId(position, ids)], outputs }))
      for (const [first, id] of matches) if (first && isElement(first) && wanted.has(id)) found.set(first.id, first);
    return [...found.values()];
  }
}
