import {
  columnRef,
  type Entity,
  filter,
  limit,
  literal,
  passThrough,
  type Plan,
  project,
  sort,
  type SortKey,
} from '@trivium/algebra';
import type { ExecutionContext } from '@trivium/contracts';
import {
  asDocument,
  asInteger,
  BY_CODE_POINT,
  compileGroup,
  type Documents,
  type Environment,
  environmentOf,
  Groups,
  isExact,
  isFlag,
  leadingStages,
  planSummary,
  type Run,
  type SortField,
  stagesOf,
} from '@trivium/documents';
import { type Document, documentOf, TimestampValue, types } from '@trivium/values';
import type { PartialPlan } from '../run/read';
import { asExpr, isOrdinary, lowerCondition } from './filter';
import { lowerGroup } from './group';
import { neededFields } from './needed-fields';
import { cellsOf, EntityRows } from './rows';

/** MongoDB's order: null, then NaN, then the other values. */
function sortKeys(rows: EntityRows, fields: readonly SortField[], { collation }: Environment): SortKey[] | undefined {
  const keys: SortKey[] = [];
  for (const { path, direction } of fields) {
    const column = rows.columnAt(path);
    if (!column || (column.type.kind === 'text' && collation !== BY_CODE_POINT)) return undefined;
    const order = { descending: direction < 0, nullsFirst: direction > 0 };
    keys.push(
      ...[isOrdinary(column), columnRef(column)].flatMap((expr) =>
        typeof expr === 'boolean' ? [] : [{ expr, ...order }],
      ),
    );
  }
  return keys;
}

/** Takes the leading `$skip` and `$limit` stages off the list and into the plan. */
function paged(input: Plan, stages: Document[]): Plan {
  let plan = input;
  for (let [stage] = stages; stage?.has('$skip') || stage?.has('$limit'); [stage] = stages) {
    const count = literal(BigInt(asInteger(stage.get('$skip') ?? stage.get('$limit'))), types.bigint);
    plan = stages.shift()?.has('$skip') ? limit(plan, undefined, count) : limit(plan, count);
  }
  return plan;
}

/** The projection of a `find` as the stage that reads the same fields, where there is one. */
function projectionStages(command: Document): Document[] {
  const projection = asDocument(command.get('projection') ?? new Map());
  const isPlain = projection.size > 0 && [...projection].every(([name, value]) => isFlag(value) && !name.endsWith('$'));
  return isPlain ? [documentOf({ $project: projection })] : [];
}

/** Lowers the leading stages of a pipeline on a table or a label to the algebra, for the planner to push down. */
export function lowerRead(
  context: ExecutionContext,
  entity: Entity,
  command: Document,
  environment = environmentOf(command, new TimestampValue(context.now)),
): PartialPlan {
  const rows = new EntityRows(entity);
  const leading = leadingStages(stagesOf(command));
  const condition = context.pushdown
    ? lowerCondition(rows, leading.condition, environment)
    : { maybe: true, surely: false };
  const rest = [...(isExact(condition) ? [] : [documentOf({ $match: leading.filter })]), ...leading.rest];
  const planned = (plan: Plan, open: (run: Run) => Documents): PartialPlan => ({
    rest,
    open,
    reason: context.pushdown ? 'SQL has nothing that means the same.' : 'Pushdown is off.',
    explain: () => context.explain(plan),
  });
  let plan = filter(rows.scan, [asExpr(condition.maybe)]);

  const summary =
    isExact(condition) && leading.group !== undefined && environment.collation === BY_CODE_POINT
      ? planSummary(leading.group)
      : undefined;
  const group = summary && lowerGroup(rows, plan, summary);
  if (group) {
    const specification = compileGroup(rest.shift()?.get('$group') ?? null, environment);
    return planned(group.plan, async function* (run) {
      using hold = run.hold('$group');
      const groups = new Groups(specification, hold);
      for await (const batch of context.query(group.plan)) for (const cells of cellsOf(batch)) group.add(groups, cells);
      yield* run.emit(groups.results());
    });
  }

  const keys = isExact(condition) && leading.sort ? sortKeys(rows, leading.sort, environment) : undefined;
  if (keys) rest.shift();
  plan = paged(sort(plan, keys ?? []), rest);
  const needed =
    rows.keepsNulls && context.pushdown ? neededFields([...rest, ...projectionStages(command)]) : undefined;
  const columns = rows.content.filter(({ name }) => needed?.has(name) ?? true);
  const root = project(plan, columns.map(passThrough));
  return planned(root, async function* () {
    for await (const batch of context.query(root)) yield cellsOf(batch).map((cells) => rows.documentOf(columns, cells));
  });
}
