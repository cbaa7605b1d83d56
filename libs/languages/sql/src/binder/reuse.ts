import {
  type Expr,
  isRepeatable,
  mapOperands,
  outerColumns,
  outputColumns,
  partsOf,
  type Plan,
  project,
} from '@trivium/algebra';
import { notSupported, required } from '@trivium/errors';
import type { Identifier } from '../syntax/expression';
import type { Binding } from './binding';
import { type Knowledge, Restart } from './knowledge';
import type { BoundQuery } from './scope';
import { resultOf } from './set-operations';

/**
 * A small subplan is copied into each use, where filters can reach its sources. Copying every one would double the plan
 * at each step of `WITH b AS (FROM a, a), c AS (FROM b, b) ...`, so from these sizes on it is shared.
 */
const MOST_COPIED_TABLES = 5;
const MOST_COPIED_NODES = 100;

/** A common table or a view. */
export interface Reusable {
  /** The same in every attempt to bind the statement. */
  readonly key: string;
  /** All uses of a common table see the same rows, even random ones. Each use of a view draws its own. */
  readonly drawsOnce: boolean;
  /** It is shared whatever its size. */
  readonly materialized?: boolean;
  bind(): BoundQuery;
}

interface Uses {
  readonly places: Set<number | undefined>;
  definition?: BoundQuery;
}

const sharedKeys = new WeakMap<Knowledge, Set<string>>();
const usesByKey = new WeakMap<Binding, Map<string, Uses>>();
/** Those that copied a subplan into its first use before they met the second. */
const outdated = new WeakSet<Binding>();

function nodesOf(plan: Plan, nodes: Plan[] = []): Plan[] {
  const visit = (expr: Expr): Expr =>
    mapOperands(expr, visit, (subquery) => {
      nodesOf(subquery, nodes);
      return subquery;
    });
  const { inputs, exprs } = partsOf(plan);
  nodes.push(plan);
  for (const input of inputs) nodesOf(input, nodes);
  for (const expr of exprs) visit(expr);
  return nodes;
}

function isLarge(nodes: readonly Plan[]): boolean {
  const tables = nodes.filter((node) => partsOf(node).inputs.length === 0);
  return tables.length > MOST_COPIED_TABLES || nodes.length > MOST_COPIED_NODES;
}

function standsAlone(plan: Plan, nodes: readonly Plan[]): boolean {
  const recursions = new Set(nodes.flatMap((node) => (node.kind === 'recursive' ? [node.id] : [])));
  return (
    outerColumns(plan).size === 0 && nodes.every((node) => node.kind !== 'workingTable' || recursions.has(node.of))
  );
}

/** With exactly the columns that its users see. */
function asDefinition(binding: Binding, { plan, columns }: BoundQuery): BoundQuery {
  const items = columns.map(({ name, expr }) => ({ column: binding.column(name, expr.type, [expr]), expr }));
  return { plan: project(plan, items), columns };
}

function useOf(binding: Binding, name: string, definition: BoundQuery): BoundQuery {
  const columns = outputColumns(definition.plan).map((column, position) =>
    binding.column(column.name, column.type, [required(definition.columns[position]).expr]),
  );
  const { plan, columns: references } = resultOf(
    { kind: 'shared', name, definition: definition.plan, columns },
    definition,
  );
  return { plan, columns: definition.columns.map((column, position) => ({ ...column, ...references[position] })) };
}

/** For the end of a statement: binds it once more if sharing was decided on the way. */
export function settleSharing(binding: Binding): void {
  if (outdated.has(binding)) throw new Restart();
}

/** Binds one use. */
export function bindUse(binding: Binding, { name, span }: Identifier, reusable: Reusable): BoundQuery {
  const shared = sharedKeys.get(binding.knowledge) ?? new Set();
  const allUses = usesByKey.get(binding) ?? new Map<string, Uses>();
  const uses = allUses.get(reusable.key) ?? { places: new Set() };
  sharedKeys.set(binding.knowledge, shared);
  usesByKey.set(binding, allUses.set(reusable.key, uses));
  if (shared.has(reusable.key))
    return useOf(binding, name, (uses.definition ??= asDefinition(binding, reusable.bind())));

  const query = reusable.bind();
  if (uses.places.add(span?.start).size === 1) return query;
  const nodes = nodesOf(query.plan);
  const isRandom = !isRepeatable(query.plan);
  if (!(isRandom ? reusable.drawsOnce : reusable.materialized === true || isLarge(nodes))) return query;
  if (standsAlone(query.plan, nodes)) {
    shared.add(reusable.key);
    outdated.add(binding);
    uses.definition = asDefinition(binding, query);
    return useOf(binding, name, uses.definition);
  }
  if (!isRandom) return query;
  const hint = 'Keep its rows in a table first, with CREATE TABLE ... AS.';
  throw notSupported(`Using "${name}", which draws random values for each outer row, more than once`, { span, hint });
}
