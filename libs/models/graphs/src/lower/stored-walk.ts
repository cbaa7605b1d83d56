import { call, cast, type Column, columnRef, type Expr, literal, type Plan, project } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { type DataType, notNull, types } from '@trivium/values';
import { relationshipElement } from '../matching/component';
import type { PatternRelationship, Repetition, Variable } from '../query/query';
import { hasSubquery } from '../query/walk';
import { lowerConditions } from './expressions';
import type { Placed } from './patterns';
import { Relation } from './relation';
import type { ElementRead, StoredScans } from './stored-scans';
import { columnOf, nodeWithId } from './term';

/** A longer walk could fill the source's disk, where the runtime stops at the statement's memory. */
const MAX_TRAIL = 4;
/** With a bound, a node is visited again at each length. */
const MAX_REACH = 8;

const ID = notNull(types.text);
const LENGTH = notNull(types.integer);

const integer = (value: number): Expr => literal(value, types.integer);

export interface Walk {
  readonly relationship: PatternRelationship;
  readonly repetition: Repetition;
  /** It starts at the right end. */
  readonly reversed: boolean;
  /** Nothing counts how many trails lead to an end, or how long they are. */
  readonly isWantedOnce: boolean;
}

/** The shortest way to a node uses no relationship twice, so none need be remembered. Without a direction, the way back would. */
const visitsNodes = ({ relationship, repetition: { min, max }, isWantedOnce }: Walk): boolean =>
  isWantedOnce && relationship.direction !== 'both' && min <= 1 && (max === Infinity || max <= MAX_REACH);

function isWalkable(walk: Walk): boolean {
  const { min, max, group, shortest, conditions } = walk.repetition;
  if (group ?? shortest ?? conditions.some(hasSubquery)) return false;
  return min <= max && (visitsNodes(walk) || max <= MAX_TRAIL);
}

/**
 * A repeated relationship of a stored graph, as a recursive query for each row of the relation. Gives the id of the node
 * at its far end and the number of hops, or undefined if only the runtime can walk it.
 *
 *   end, length, and the relationships taken, the last one first
 *   seed   start, 0, '', ''
 *   step   one hop on from `end`, by a relationship that is not among those
 */
export function lowerWalk(
  walk: Walk,
  start: Expr,
  scans: StoredScans,
  read: (variable: Variable) => ElementRead,
  relation: Relation,
): { readonly end: Expr; readonly length: Expr } | undefined {
  if (!isWalkable(walk)) return undefined;
  const { relationship, repetition, reversed } = walk;
  const { columns } = relation.lowering;
  const remembered = visitsNodes(walk) ? 0 : Math.max(0, repetition.max - 1);
  const parts: [string, DataType][] = [
    ['end', ID],
    ['length', LENGTH],
    ...Array.from({ length: remembered }, (): [string, DataType] => ['taken', ID]),
  ];
  const newColumns = (): Column[] => parts.map(([name, type]) => columns.create(name, type));
  const giving = (input: Plan, exprs: readonly Expr[]): Plan =>
    project(
      input,
      newColumns().map((column, index) => ({ column, expr: cast(required(exprs[index]), column.type) })),
    );

  const all = newColumns();
  const last = newColumns();
  const { id } = required(all[0]);
  const [end, length, ...taken] = last.map(columnRef);
  const step = relation.inner();
  step.cross({ kind: 'workingTable', of: id, columns: last });
  const anyNode = { kind: 'node', labels: [] } as const;
  const placed: Placed = [nodeWithId(required(end))];
  scans.join(
    [anyNode, anyNode, relationshipElement(relationship, Number(reversed), Number(!reversed))],
    (position) => read(position === 2 ? repetition.item : repetition.node),
    placed,
    step,
  );
  const node = required(placed[1]);
  const hop = required(placed[2]);
  step.terms.set(repetition.node, node).set(repetition.item, hop);
  if (lowerConditions(repetition.conditions, step).length > 0) return undefined;
  const isBounded = repetition.max < Infinity;
  step.filter([
    ...taken.map((earlier) => call('<>', [columnOf(hop, '_id'), earlier])),
    ...(isBounded ? [call('<', [required(length), integer(repetition.max)])] : []),
  ]);
  // Without a bound, a cycle ends only where its rows repeat.
  const longer = isBounded ? call('+', [required(length), integer(1)]) : integer(1);

  const found = new Relation(relation.lowering);
  found.plan = {
    kind: 'recursive',
    id,
    all: !visitsNodes(walk),
    seed: giving(found.plan, [start, integer(0), ...taken.map(() => literal('', types.text))]),
    step: giving(step.plan, [columnOf(node, '_id'), longer, columnOf(hop, '_id'), ...taken]),
    columns: all,
  };
  found.filter([call('>=', [columnRef(required(all[1])), integer(repetition.min)])]);
  relation.cross(found.plan);
  return { end: columnRef(required(all[0])), length: columnRef(required(all[1])) };
}
