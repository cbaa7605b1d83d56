import { type ColumnId, type ColumnRef, type Expr, filter, join, type Plan } from '@trivium/algebra';
import { required } from '@trivium/errors';
import { equalColumns, equals, isDeterministic, usedBy } from '../analysis/expressions';
import { idsOf, isLateral } from '../analysis/plans';

/** A set of a graph's relations, one bit each. */
export type Members = bigint;

interface Condition {
  readonly expr: Expr;
  readonly members: Members;
}

/** Columns that the joins make equal. Any two of them can join their relations, whether or not the text says so. */
interface EqualClass {
  readonly columns: { readonly column: ColumnRef; readonly owner: Members }[];
  readonly written: Condition[];
  members: Members;
}

export const isReorderable = (plan: Plan): boolean =>
  plan.kind === 'join' && plan.type === 'inner' && !isLateral(plan) && plan.conjuncts.every(isDeterministic);

const spans = (members: Members, left: Members, right: Members): boolean =>
  (members & left) !== 0n && (members & right) !== 0n;

const links = ({ members }: Condition, left: Members, right: Members): boolean =>
  spans(members, left, right) && (members & ~(left | right)) === 0n;

function flatten(plan: Plan, relations: Plan[], conjuncts: Expr[]): void {
  if (plan.kind !== 'join' || !isReorderable(plan)) return void relations.push(plan);
  flatten(plan.left, relations, conjuncts);
  flatten(plan.right, relations, conjuncts);
  for (const conjunct of plan.conjuncts) conjuncts.push(conjunct);
}

/** A tree of inner joins with its shape taken away. */
export class JoinGraph {
  readonly relations: readonly Plan[];
  private readonly conditions: Condition[] = [];
  private readonly classes: EqualClass[];

  constructor(root: Plan) {
    const relations: Plan[] = [];
    const conjuncts: Expr[] = [];
    flatten(root, relations, conjuncts);
    const owners = new Map(relations.flatMap((plan, index) => [...idsOf(plan)].map((id) => [id, 1n << BigInt(index)])));
    const classOf = new Map<ColumnId, EqualClass>();
    for (const expr of conjuncts) {
      const members = [...usedBy(expr)].reduce((all, id) => all | (owners.get(id) ?? 0n), 0n);
      // What reads no relation can be checked at any; the first will do.
      const condition = { expr, members: members || 1n };
      if (!addToClass(condition, owners, classOf)) this.conditions.push(condition);
    }
    this.classes = [...new Set(classOf.values())];
    this.relations = relations.map((relation, index) =>
      filter(
        relation,
        this.conditions.filter(({ members }) => members === 1n << BigInt(index)).map(({ expr }) => expr),
      ),
    );
  }

  areLinked(left: Members, right: Members): boolean {
    return (
      this.classes.some(({ members }) => spans(members, left, right)) ||
      this.conditions.some((condition) => links(condition, left, right))
    );
  }

  /** Joins two plans, each of some of the relations, on every condition that neither could check alone. */
  join(left: Joined, right: Joined): Joined {
    const conjuncts = [
      ...this.classes
        .filter(({ members }) => spans(members, left.members, right.members))
        .map((each) => equalityOf(each, left.members, right.members)),
      ...this.conditions.filter((each) => links(each, left.members, right.members)).map(({ expr }) => expr),
    ];
    return { members: left.members | right.members, plan: join('inner', left.plan, right.plan, conjuncts) };
  }

  get leaves(): Joined[] {
    return this.relations.map((plan, index) => ({ members: 1n << BigInt(index), plan }));
  }
}

export interface Joined {
  readonly members: Members;
  readonly plan: Plan;
}

/** A class holds at most one column of each relation, so that one equality always joins two of its parts. */
function addToClass(
  condition: Condition,
  owners: ReadonlyMap<ColumnId, Members>,
  classOf: Map<ColumnId, EqualClass>,
): boolean {
  const [first, second] = (equalColumns(condition.expr) ?? []).map((column): EqualClass | undefined => {
    const owner = owners.get(column.id);
    return owner
      ? (classOf.get(column.id) ?? { columns: [{ column, owner }], written: [], members: owner })
      : undefined;
  });
  if (!first || !second) return false;
  if (first !== second) {
    if ((first.members & second.members) !== 0n) return false;
    first.columns.push(...second.columns);
    first.written.push(...second.written);
    first.members |= second.members;
    for (const { column } of first.columns) classOf.set(column.id, first);
  }
  first.written.push(condition);
  return true;
}

/** The equality as written is the likeliest to have an index, or to be a graph's adjacency. */
function equalityOf({ columns, written }: EqualClass, left: Members, right: Members): Expr {
  const columnOf = (side: Members): ColumnRef => required(columns.find(({ owner }) => (owner & side) !== 0n)).column;
  return written.find((each) => links(each, left, right))?.expr ?? equals(columnOf(left), columnOf(right));
}
