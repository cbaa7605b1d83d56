import {
  call,
  columnRef,
  columnsUsedBy,
  type Expr,
  join,
  ONE_ROW,
  outputColumns,
  passThrough,
  type Plan,
  project,
  type Unnest,
} from '@trivium/algebra';
import { type Span, TriviumError } from '@trivium/errors';
import { formatType, isJson, types, withNullable } from '@trivium/values';
import { type Call, dotted } from '../syntax/expression';
import type { Binding } from './binding';
import { textLiteral } from './literals';
import { sameExpr } from './same-expr';
import type { Gathered, Scope } from './scope';
import { converted } from './typing';

export function unnest(binding: Binding, given: Expr, name: string, span: Span): Unnest {
  if (given.type.kind !== 'array') binding.widenSamples([given]);
  const array =
    given.type.kind === 'any' || given.type.kind === 'null' || isJson(given.type)
      ? converted(binding, given, types.array(types.any), span)
      : given;
  if (array.type.kind !== 'array')
    throw new TriviumError('TYPE_MISMATCH', `An array is needed here, not ${formatType(array.type)}.`, { span });
  const { type } = call('element', [array]);
  return { kind: 'unnest', array, element: binding.column(name, withNullable(type, true), [array]) };
}

/** What UNNEST takes its rows from. PostgreSQL's goes through every dimension. */
export const unnested = ({ isPostgres }: Binding, array: Expr): Expr =>
  isPostgres && array.type.kind === 'array' && array.type.element.kind === 'array' ? call('flatten', [array]) : array;

/** A function that returns a set stands for one element of its array, and its SELECT gets a row for each. */
export function gatherSet({ binding, gathered, allows, clause }: Scope, { name, span }: Call, array: Expr): Expr {
  if (!gathered || (allows !== 'windows' && clause !== 'GROUP BY') || clause === 'QUALIFY') {
    throw new TriviumError(
      'INVALID_STATEMENT',
      `${dotted(name).toUpperCase()} returns a set, which is not allowed in ${clause}.`,
      {
        span,
        hint: 'Call it in FROM.',
      },
    );
  }
  const set = unnest(binding, array, dotted(name), span);
  const twin = gathered.sets.find((other) => sameExpr(other.array, set.array));
  if (!twin) gathered.sets.push(set);
  return columnRef((twin ?? set).element);
}

/** The sets that the group keys read give their rows before grouping, and the others after the windows. */
export function splitSets({ sets }: Gathered, keys: readonly Expr[]): { early: Unnest[]; late: Unnest[] } {
  const needed = new Set(keys.flatMap((key) => [...columnsUsedBy(key)]));
  // One that is inside another was gathered before it.
  for (const { element, array } of sets.toReversed()) if (needed.has(element.id)) columnsUsedBy(array, needed);
  const early = sets.filter(({ element }) => needed.has(element.id));
  return { early, late: sets.filter((set) => !early.includes(set)) };
}

const beside = (input: Plan, set: Unnest): Plan => (input === ONE_ROW ? set : join('inner', input, set, []));

/** Sets side by side advance together, and the shorter give NULLs. One that reads another's rows follows it. */
export function withSets(binding: Binding, input: Plan, sets: readonly Unnest[]): Plan {
  const waiting = sets.filter(({ array }) => sets.some(({ element }) => columnsUsedBy(array).has(element.id)));
  const ready = sets.filter((set) => !waiting.includes(set));
  const [first, second] = ready;
  if (!first) return input;
  if (!second) return withSets(binding, beside(input, first), waiting);
  const rows = call(
    'zip',
    ready.map(({ array }) => array),
  );
  const element = binding.column('row', call('element', [rows]).type);
  const fields = ready.map((set, index) => ({
    column: set.element,
    expr: call('field', [columnRef(element), textLiteral(String(index))]),
  }));
  const zipped = project(beside(input, { kind: 'unnest', array: rows, element }), [
    ...outputColumns(input).map(passThrough),
    ...fields,
  ]);
  return withSets(binding, zipped, waiting);
}
