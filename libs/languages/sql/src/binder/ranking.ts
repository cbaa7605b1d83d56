import {
  call,
  columnRef,
  type Expr,
  filter,
  outputColumns,
  passThrough,
  type Plan,
  project,
  type WindowCall,
} from '@trivium/algebra';
import { notNull, types } from '@trivium/values';
import type { Binding } from './binding';

/** The rows whose number or rank in the window is at most `most`. */
export function leading(
  binding: Binding,
  input: Plan,
  window: Pick<WindowCall, 'operator' | 'partitionBy' | 'orderBy'>,
  most: Expr,
): Plan {
  const column = binding.column(window.operator, notNull(types.bigint));
  const ranked: Plan = { kind: 'window', input, calls: [{ ...window, column, args: [] }] };
  return project(filter(ranked, [call('<=', [columnRef(column), most])]), outputColumns(input).map(passThrough));
}
