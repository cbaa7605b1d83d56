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
import { allOf, type PatternElement } from '../sources/source';
import { isStorableText } from '../values/graph-json';
import type { Placed } from './patterns';
import type { Relation } from './relation';
import { columnOf, type ElementTerm, nodeWithId, UNKNOWN } from './term';

/** What a statement reads of one element. */
export interface ElementRead {
  readonly keys: readonly string[];
  /** Otherwise a node is only an id at the end of a relationship. */
  readonly needsRow: boolean;
  /** No condition reads it. */
  readonly isUntested?: boolean;
}

type Link = Extract<PatternElement, { kind: 'relationship' }>;

/** The column of a relationship that vouches for a label at one of its ends. */
interface EndLabel {
  readonly of: Link;
  readonly field: Field;
}

interface ScanOptions {
  readonly bothWays?: boolean;
  readonly mayLookUp?: boolean;
  /** Flags that must be read, for the type mismatch that they may raise. */
  readonly checks?: readonly Field[];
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
  /**
   * @param described the labels and types whose exact fields may be read
   * @param infersLabels a node is not scanned for a label that its relationship vouches for
   */
  constructor(
    private readonly namespace: NamespaceRef,
    private readonly described: readonly Entity[] = [],
    private readonly infersLabels = false,
  ) {}

  join(
    elements: readonly PatternElement[],
    readAt: (position: number) => ElementRead,
    placed: Placed,
    relation: Relation,
  ): void {
    const meet = (position: number, id: Expr): void => {
      const known = placed[position];
      const element = elements[position];
      if (known) relation.filter([call('=', [columnOf(known, '_id'), id])]);
      else placed[position] = nodeWithId(id, element?.kind === 'node' ? element.labels : []);
    };
    const relationships = elements.filter((element) => element.kind === 'relationship');
    const vouching: EndLabel[] = [];

    for (const [position, element] of elements.entries()) {
      if (element.kind !== 'node') continue;
      const known = placed[position]?.stored?.names;
      const ends = relationships.filter(({ start, end }) => start === position || end === position);
      // A source has no statistics for a relationship that is read both ways, and estimates the join by the nodes'.
      const isImplied =
        known ?? (!readAt(position).needsRow && ends.length > 0 && ends.every(({ directed }) => directed));
      const open = element.labels.filter((label) => !known?.includes(label));
      const inferred = allOf(open, (label) => this.endLabel(ends, position, label));
      if (isImplied && inferred) {
        vouching.push(...inferred);
        continue;
      }
      const { keys, isUntested } = readAt(position);
      const mayLookUp = isUntested && inferred?.length === 1;
      const node = this.scan('node', element.labels, known ? [] : keys, relation, { mayLookUp });
      if (known) meet(position, columnOf(node, '_id'));
      else placed[position] = node;
    }
    for (const [position, element] of elements.entries()) {
      if (element.kind === 'node') continue;
      const { types: names, directed, start, end } = element;
      const checks = new Set(vouching.filter(({ of }) => of === element).map(({ field }) => field));
      const relationship = this.scan('relationship', names, readAt(position).keys, relation, {
        bothWays: !directed,
        checks: [...checks],
      });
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

  private endLabel(relationships: readonly Link[], position: number, label: string): EndLabel | undefined {
    for (const of of this.infersLabels ? relationships : []) {
      const end = of.start === position ? 'start' : 'end';
      const field = this.describedAs('relationship', of.types)?.exactFields?.find(
        ({ facet }) => facet?.kind === 'endLabel' && facet.path[0] === end && facet.path[1] === label,
      );
      if (field && of.directed) return { of, field };
    }
    return undefined;
  }

  private describedAs(kind: ElementKind, names: readonly string[]): Entity | undefined {
    const name = scannedName(kind, names);
    return this.described.find((each) => each.name === name && (each.kind === 'label') === (kind === 'node'));
  }

  private scan(
    kind: ElementKind,
    names: readonly string[],
    keys: readonly string[],
    relation: Relation,
    { bothWays, mayLookUp, checks = [] }: ScanOptions = {},
  ): ElementTerm {
    const entity = {
      namespace: this.namespace,
      name: scannedName(kind, names),
      kind: kind === 'node' ? 'label' : 'relationship',
    } as const;
    const described = this.describedAs(kind, names);
    const propertyFields = keys
      .filter(isStorableText)
      .slice(0, MAX_KEYS)
      .flatMap((key): Field[] => {
        const value = described?.exactFields?.find(({ facet }) => facet?.kind === 'value' && facet.path[0] === key);
        const isInt = value?.facet?.holds === 'mixed' ? [facetField('isInt', [key])] : [];
        return [facetField('property', [key]), ...(value ? [value] : []), ...isInt];
      });
    const fields = [
      ...elementFields(entity.kind).filter(({ role }) => role !== 'properties'),
      ...(['names', 'properties', ...(bothWays ? (['from', 'to'] as const) : [])] as const).map((each) =>
        facetField(each),
      ),
      ...propertyFields,
      ...checks,
    ];
    const inUtc = propertyFields.flatMap(({ facet }) => (facet?.holds === 'datetime' ? facet.path : []));
    // Another label may have indexes of its own.
    const indexes = names.length <= 1 ? described?.indexes : undefined;
    const unindexed = indexes && keys.filter((key) => !indexes.some((index) => index.fields.includes(key)));
    const isLookup = mayLookUp && unindexed?.length === keys.length;
    const columns = relation.scanFields(entity, fields, { bothWays, isLookup });
    const element: ElementTerm = { kind: 'element', stored: { kind, names, inUtc, unindexed }, columns };
    relation.filter(checks.map(({ name }) => columnOf(element, name)));

    const tests = names
      .filter((name) => name !== entity.name || name === ALL_ELEMENTS)
      .flatMap((name) => hasName(element, name) ?? []);
    relation.filter(kind === 'node' || tests.length <= 1 ? tests : [call('or', tests)]);
    return element;
  }
}
