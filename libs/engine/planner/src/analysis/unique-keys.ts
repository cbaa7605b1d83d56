import type { ColumnId, Join, Plan, Scan } from '@trivium/algebra';
import type { PlanningOptions } from '../context';
import { isSubset } from './collections';
import { acrossSides } from './join-keys';

type Describe = PlanningOptions['describe'];

/** Only the primary key counts: a unique index lets NULLs repeat, and may cover only some rows. */
function hasPrimaryKey({ entity, columns }: Scan, ids: ReadonlySet<ColumnId>, describe: Describe): boolean {
  const fields = columns.filter(({ id, field }) => ids.has(id) && !field.sampled).map(({ field }) => field.name);
  const key = describe(entity)?.primaryKey;
  // In a collection an ObjectId and its hex text are two keys, but one value to SQL.
  return entity.kind !== 'collection' && key !== undefined && key.length > 0 && isSubset(key, new Set(fields));
}

/** Whether no row of the left side finds more than one on the right. */
export function matchesAtMostOnce(join: Join, describe: Describe): boolean {
  const equated = join.conjuncts.flatMap((conjunct) => {
    const operand = acrossSides(conjunct, join)?.[1];
    return operand?.kind === 'column' ? [operand.id] : [];
  });
  return isUnique(join.right, new Set(equated), describe);
}

/** Whether no two rows agree in all of the columns. */
export function isUnique(plan: Plan, ids: ReadonlySet<ColumnId>, describe: Describe): boolean {
  switch (plan.kind) {
    case 'scan':
      return hasPrimaryKey(plan, ids, describe);
    case 'values':
      return plan.rows.length <= 1;
    case 'filter':
    case 'sort':
    case 'limit':
    case 'window':
      return isUnique(plan.input, ids, describe);
    case 'project': {
      const read = plan.items.flatMap(({ column, expr }) =>
        ids.has(column.id) && expr.kind === 'column' ? [expr.id] : [],
      );
      return isUnique(plan.input, new Set(read), describe);
    }
    case 'aggregate':
      return !plan.groupingSets && plan.keys.every(({ id }) => ids.has(id));
    case 'join':
      if (plan.type === 'full' || !isUnique(plan.left, ids, describe)) return false;
      return plan.type === 'semi' || plan.type === 'anti' || matchesAtMostOnce(plan, describe);
    default:
      return false;
  }
}
