import { call, type EntityRef, type Expr, facetName, type Field, literal, TRUE } from '@trivium/algebra';
import type { Columns } from '@trivium/catalog';
import { type DataType, types } from '@trivium/values';
import { isWholeField } from '../access/needs';
import { grantedEntities, hasOneOf, isElement } from './graphs';
import type { Reader, Rewriting } from './rewriting';
import type { Row } from './row';

/** No stored document has a field of this name, so its facets are those of a missing one. */
const MISSING = '$hidden';

/** The stored field that a column shows something of. Undefined for an id, the labels, and the whole. */
const shownName = ({ name, role, facet }: Field): string | undefined =>
  facet ? facet.path[0] : role ? undefined : name;

const includes = (columns: Columns, name: string): boolean => columns === 'all' || columns.has(name);

/** Which of a scan's columns the reader may see. In a graph that depends on the row: the grants on its labels add up. */
export class Mask {
  private constructor(
    private readonly entity: EntityRef,
    /** By the name of the entity that they were granted on. */
    private readonly granted: ReadonlyMap<string, Columns>,
  ) {}

  /** Undefined if it would hide nothing. */
  static of(entity: EntityRef, reader: Reader, rewriting: Rewriting): Mask | undefined {
    const columnsOf = (name: string): Columns =>
      reader.rights.columns(entity.namespace.name, name, 'select') ?? new Set();
    if (!reader.needsGrants || columnsOf(entity.name) === 'all') return undefined;
    const names = isElement(entity) ? (grantedEntities(entity.namespace, reader, rewriting) ?? []) : [entity.name];
    const granted = new Map(names.map((name) => [name, columnsOf(name)]));
    return [...granted.values()].every((columns) => columns === 'all') ? undefined : new Mask(entity, granted);
  }

  hides(field: Field): boolean {
    const name = shownName(field);
    if (name === undefined) return isWholeField(field);
    return !includes(this.granted.get(this.entity.name) ?? new Set(), name);
  }

  /** What stands for a column that it hides. */
  valueOf(field: Field, type: DataType, row: Row): Expr {
    const name = shownName(field);
    if (name === undefined) return this.partOf(row.valueOf(field, type), row);
    if (field.facet && field.facet.kind !== 'value' && !isElement(this.entity))
      return row.valueOf({
        ...field,
        name: facetName(field.facet.kind, [MISSING]),
        facet: { ...field.facet, path: [MISSING] },
      });
    const isFlag = field.facet?.kind === 'isInt';
    const missing = literal(isFlag ? false : null, type);
    if (!isElement(this.entity)) return missing;
    const isGranted = this.isGranted((columns) => includes(columns, name), row);
    return call('case', [isGranted, row.valueOf(field, type), ...(isFlag ? [missing] : [])]);
  }

  private partOf(whole: Expr, row: Row): Expr {
    const names = new Set([...this.granted.values()].flatMap((columns) => (columns === 'all' ? [] : [...columns])));
    const kept = [...names].map((name) =>
      call('case', [this.isGranted((columns) => includes(columns, name), row), literal(name, types.text)]),
    );
    const part = call('keep_fields', [whole, ...kept]);
    return isElement(this.entity)
      ? call('case', [this.isGranted((columns) => columns === 'all', row), whole, part])
      : part;
  }

  /** Whether the row is of an entity whose grant passes the test. */
  private isGranted(test: (columns: Columns) => boolean, row: Row): Expr {
    const names = [...this.granted].filter(([, columns]) => test(columns)).map(([name]) => name);
    return names.includes(this.entity.name) ? TRUE : hasOneOf(names, this.entity, row);
  }
}
