import {
  ALL_ELEMENTS,
  call,
  elementFields,
  type ElementKind,
  type Entity,
  type Expr,
  facetField,
  type Field,
  literal,
  type NamespaceRef,
} from '@trivium/algebra';
import { types } from '@trivium/values';
import type { PatternElement } from '../sources/source';
import { isStorableText } from '../values/graph-json';
import type { Placed } from './patterns';
import type { Relation } from './relation';
import { columnOf, type ElementTerm, UNKNOWN } from './term';

/** What a statement reads of one element. */
export interface ElementRead {
  readonly keys: readonly string[];
  /** Otherwise a node is only an id at the end of a relationship. */
  readonly needsRow: boolean;
}

/** Beyond this many, the other properties are read from the whole map. */
const MAX_KEYS = 40;

/** The entity to scan for an element with these labels or types. */
export function scannedName(kind: ElementKind, names: readonly string[]): string {
  const [first = ALL_ELEMENTS] = kind === 'node' || names.length === 1 ? names : [];
  return isStorableText(first) ? first : ALL_ELEMENTS;
}

/** Undefined if the column that it takes has been grouped away. */
export function hasName({ stored, columns }: ElementTerm, name: string): Expr | undefined {
  const column = columns.get(stored?.kind === 'node' ? 'labels' : 'names');
  if (!column) return undefined;
  if (!isStorableText(name)) return call('and', [call('is_null', [column]), UNKNOWN]);
  return stored?.kind === 'node'
    ? call('has_all', [column, literal([name], types.array(types.text))])
    : call('=', [column, literal(name, types.text)]);
}

/** Lowers the patterns of a stored graph to joins of scans. */
export class StoredScans {
  /** @param described the labels and types whose exact fields may be read */
  constructor(
    private readonly namespace: NamespaceRef,
    private readonly described: readonly Entity[] = [],
  ) {}

  join(
    elements: readonly PatternElement[],
    readAt: (position: number) => ElementRead,
    placed: Placed,
    relation: Relation,
  ): void {
    const meet = (position: number, id: Expr): void => {
      const known = placed[position];
      if (known) relation.filter([call('=', [columnOf(known, '_id'), id])]);
      else placed[position] = { kind: 'element', stored: { kind: 'node', names: [] }, columns: new Map([['_id', id]]) };
    };
    const relationships = elements.filter((element) => element.kind === 'relationship');

    for (const [position, element] of elements.entries()) {
      if (element.kind !== 'node') continue;
      const known = placed[position]?.stored?.names;
      const ends = relationships.filter(({ start, end }) => start === position || end === position);
      // A source has no statistics for a relationship that is read both ways, and estimates the join by the nodes'.
      const isImplied =
        known ?? (!readAt(position).needsRow && ends.length > 0 && ends.every(({ directed }) => directed));
      if (isImplied && element.labels.every((label) => known?.includes(label))) continue;
      const node = this.scan('node', element.labels, known ? [] : readAt(position).keys, relation);
      if (known) meet(position, columnOf(node, '_id'));
      else placed[position] = node;
    }
    for (const [position, element] of elements.entries()) {
      if (element.kind === 'node') continue;
      const { types: names, directed, start, end } = element;
      const relationship = this.scan('relationship', names, readAt(position).keys, relation, !directed);
      placed[position] = relationship;
      meet(start, columnOf(relationship, directed ? '_start' : 'from'));
      meet(end, columnOf(relationship, directed ? '_end' : 'to'));
    }
  }

  fetch(node: ElementTerm, keys: readonly string[], relation: Relation): ElementTerm {
    const found = this.scan('node', node.stored?.names ?? [], keys, relation);
    relation.filter([call('=', [columnOf(found, '_id'), columnOf(node, '_id')])]);
    return found;
  }

  private scan(
    kind: ElementKind,
    names: readonly string[],
    keys: readonly string[],
    relation: Relation,
    bothWays?: boolean,
  ): ElementTerm {
    const entity = {
      namespace: this.namespace,
      name: scannedName(kind, names),
      kind: kind === 'node' ? 'label' : 'relationship',
    } as const;
    const exact = this.described.find((each) => each.name === entity.name && each.kind === entity.kind)?.exactFields;
    const propertyFields = keys
      .filter(isStorableText)
      .slice(0, MAX_KEYS)
      .flatMap((key): Field[] => {
        const value = exact?.find(({ facet }) => facet?.path[0] === key);
        const isInt = value?.facet?.holds === 'mixed' ? [facetField('isInt', [key])] : [];
        return [facetField('property', [key]), ...(value ? [value] : []), ...isInt];
      });
    const fields = [
      ...elementFields(entity.kind).filter(({ role }) => role !== 'properties'),
      ...(['names', 'properties', ...(bothWays ? (['from', 'to'] as const) : [])] as const).map((each) =>
        facetField(each),
      ),
      ...propertyFields,
    ];
    const inUtc = propertyFields.flatMap(({ facet }) => (facet?.holds === 'datetime' ? facet.path : []));
    const columns = relation.scanFields(entity, fields, bothWays);
    const element: ElementTerm = { kind: 'element', stored: { kind, names, inUtc }, columns };

    const tests = names
      .filter((name) => name !== entity.name || name === ALL_ELEMENTS)
      .flatMap((name) => hasName(element, name) ?? []);
    relation.filter(kind === 'node' || tests.length <= 1 ? tests : [call('or', tests)]);
    return element;
  }
}
