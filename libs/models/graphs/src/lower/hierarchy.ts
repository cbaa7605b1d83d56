import {
  call,
  cast,
  type Column,
  columnRef,
  type Entity,
  type Expr,
  literal,
  outputColumns,
  type Plan,
  project,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { type DataType, isInteger, types, withNullable } from '@trivium/values';
import type { Expression, Match, Repetition, Variable } from '../query/query';
import { variablesOf } from '../query/walk';
import type { Uses } from './aggregate';
import { lowerConditions } from './expressions';
import { Relation } from './relation';
import { columnOf, type ElementTerm } from './term';

/** A table whose rows name their parents by its primary key. */
interface Hierarchy {
  readonly table: Entity;
  readonly key: string;
  readonly parent: string;
}

const integer = (value: number): Expr => literal(value, types.integer);

const isPlainKey = (type: DataType): boolean => isInteger(type) || (type.kind === 'text' && !type.collation);

function hierarchyOf(type: string, labels: readonly string[], entities: readonly Entity[]): Hierarchy | undefined {
  const [table, another] = entities.filter(({ foreignKeys }) => foreignKeys.some(({ name }) => name === type));
  if (!table || another || labels.length === 0 || labels.some((label) => label !== table.name)) return undefined;
  const { fields, referenced } = required(table.foreignKeys.find(({ name }) => name === type));
  const [key = '', parent = ''] = [...referenced.fields, ...fields];
  const isOwn = referenced.entity === table.name && referenced.container === table.namespace.container;
  const [keyType, parentType] = [key, parent].map((name) => table.fields.find((field) => field.name === name)?.type);
  const isAlike = keyType && isPlainKey(keyType) && keyType.kind === parentType?.kind;
  return isOwn && isAlike && fields.length === 1 && table.primaryKey?.join() === key
    ? { table, key, parent }
    : undefined;
}

/** A row of a walk. `mark` is a row whose foreign key it has used, and NULL before it has used any. */
type Trail<T = Expr> = Readonly<Record<'start' | 'end' | 'mark' | 'length', T>>;

const PARTS = ['start', 'end', 'mark', 'length'] as const;

/**
 * Every trail from the seeds. A row has one parent, so trails repeat a relationship in just one way each:
 *
 *   down   back at the start, by taking the first relationship again; that one is the mark
 *   up     anywhere, but then for good; the last relationship is the mark, and each mark counts once
 *
 * Within two steps, either can only be the one relationship twice.
 */
function trails({ table, key, parent }: Hierarchy, seeds: Relation, start: Expr, isUp: boolean, max: number): Relation {
  const { lowering } = seeds;
  const keyType = withNullable(start.type.kind === 'text' ? types.text : start.type, true);
  const create = (name: string): Column => lowering.columns.create(name, name === 'length' ? types.integer : keyType);
  const newColumns = (): Trail<Column> => ({
    start: create('start'),
    end: create('end'),
    mark: create('mark'),
    length: create('length'),
  });
  const listed = (columns: Trail<Column>): Column[] => PARTS.map((part) => columns[part]);
  const giving = (input: Plan, trail: Trail): Plan =>
    project(
      input,
      PARTS.map((part) => ({
        column: create(part),
        expr: cast(trail[part], part === 'length' ? types.integer : keyType),
      })),
    );

  const [last, all] = [newColumns(), newColumns()];
  const { id } = all.start;
  const step = new Relation(lowering);
  step.cross({ kind: 'workingTable', of: id, columns: listed(last) });
  const holder = step.scan(table);
  const [own, named] = [columnOf(holder, key), columnOf(holder, parent)];
  const [mark, length] = [columnRef(last.mark), columnRef(last.length)];
  step.filter([
    call('=', [isUp ? own : named, columnRef(last.end)]),
    ...(isUp ? [call('is_not_null', [named])] : []),
    ...(isUp && max > 2 ? [] : [call('is_distinct_from', [own, mark])]),
    ...(max < Infinity ? [call('<', [length, integer(max)])] : []),
  ]);
  const next: Trail = {
    start: columnRef(last.start),
    end: isUp ? named : own,
    mark: isUp ? own : call('coalesce', [mark, own]),
    // Without a bound, a cycle ends only where its rows repeat.
    length: isUp && max === Infinity ? integer(1) : call('+', [length, integer(1)]),
  };

  const found = new Relation(lowering);
  const seed = giving(seeds.plan, { start, end: start, mark: literal(null, keyType), length: integer(0) });
  found.plan = {
    kind: 'recursive',
    id,
    all: !isUp || max < Infinity,
    seed,
    step: giving(step.plan, next),
    columns: listed(all),
  };
  if (isUp && max > 2 && max < Infinity) {
    const calls = [{ column: create('length'), operator: 'min', args: [columnRef(all.length)] }];
    found.plan = { kind: 'aggregate', input: found.plan, keys: [all.start, all.end, all.mark], calls };
  }
  return found;
}

/** Round a cycle, an upward walk goes on until it is this long. */
const MAX_UPWARD_BOUND = 100;

const isWalkable = ({ min, max }: Repetition, isUp: boolean): boolean =>
  min <= max && min < 2 ** 31 && (max === Infinity ? !isUp || min <= 1 : max <= (isUp ? MAX_UPWARD_BOUND : 2 ** 30));

/** `(a)-[:KEY*]->(b)` by a foreign key from a table to itself, as a recursive query. False for any other pattern. */
export function lowerHierarchy(match: Match, entities: readonly Entity[], uses: Uses, relation: Relation): boolean {
  const [relationship, another] = match.relationships;
  const repetition = relationship?.repetition;
  if (!relationship || !repetition || another || match.nodes.length !== 2 || match.bound.length > 0) return false;
  const {
    types: [type, otherType],
    left,
    right,
    direction,
  } = relationship;
  const isPlain = !repetition.group && !repetition.shortest && repetition.conditions.length === 0 && !match.selector;
  if (!isPlain || type === undefined || otherType !== undefined || direction === 'both' || left === right) return false;
  const hierarchy = hierarchyOf(
    type,
    match.nodes.flatMap(({ labels }) => labels),
    entities,
  );
  if (!hierarchy) return false;

  const conditionsOn = (end: Variable): Expression[] =>
    match.conditions.filter((each) => variablesOf(each).has(end) && variablesOf(each).size === 1);
  const isPinned = (end: Variable): boolean =>
    conditionsOn(end).some((each) => each.kind === 'comparison' && each.operators[0] === '=');
  const weightOf = (end: Variable): number => Number(isPinned(end)) + Number(conditionsOn(end).length > 0);
  const [child, parent] = direction === 'right' ? [left, right] : [right, left];
  const isUp = weightOf(child) > weightOf(parent);
  const [from, to] = isUp ? [child, parent] : [parent, child];
  // A condition that the seeds would miss could leave far more of them.
  const isSeen = match.conditions.length === conditionsOn(from).length + conditionsOn(to).length || isPinned(from);
  const seeds = new Relation(relation.lowering);
  const seed = seeds.scan(hierarchy.table);
  seeds.terms.set(from, seed);
  if (!isSeen || !isWalkable(repetition, isUp) || lowerConditions(conditionsOn(from), seeds).length > 0) return false;

  const found = trails(hierarchy, seeds, columnOf(seed, hierarchy.key), isUp, repetition.max);
  const [start, end, , length] = outputColumns(found.plan).map(columnRef);
  found.filter([call('>=', [required(length), integer(repetition.min)])]);
  relation.cross(found.plan);
  // A key that was read from a row needs no second look. One that a row names may be of a row that is hidden.
  const place = (variable: Variable, key: Expr, isOfRow: boolean): void => {
    const entity = hierarchy.table;
    const needsRow = !isOfRow || uses.read(variable).needsRow || uses.isMatchedAgain(variable);
    const node: ElementTerm = needsRow
      ? relation.scan(entity)
      : { kind: 'element', entity, columns: new Map([[hierarchy.key, key]]) };
    if (needsRow) relation.filter([call('=', [columnOf(node, hierarchy.key), key])]);
    relation.terms.set(variable, node);
  };
  if (uses.isRead(relationship.variable) && (!isUp || repetition.max < Infinity))
    relation.terms.set(relationship.variable, { kind: 'sized', size: required(length) });
  place(from, required(start), true);
  place(to, required(end), !isUp);
  return true;
}
