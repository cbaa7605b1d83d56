import { TriviumError } from '@trivium/errors';
import { dotted, type Expression, type Identifier, spanOf, type Star, storedName } from '../syntax/expression';
import type { SelectItem } from '../syntax/query';
import { postgresName } from './column-names';
import { bindExpression } from './nested';
import { findRelation, mention, resolveName } from './names';
import { sameExpr } from './same-expr';
import { type NamedValue, outwards, type Scope } from './scope';

export interface SelectedValue extends NamedValue {
  /** Absent for what `*` gave. */
  readonly node?: Expression;
}

export function bindSelectList(scope: Scope, items: readonly SelectItem[]): SelectedValue[] {
  const values: SelectedValue[] = [];
  for (const { value, alias } of items) {
    if (value.kind === 'star') values.push(...expandStar(scope, value));
    else
      values.push({
        ...bindItem(scope, value, values.length),
        ...(alias && {
          name: scope.binding.isPostgres ? storedName(alias) : alias.name,
          storedName: storedName(alias),
        }),
        node: value,
      });
  }
  return values;
}

function bindItem(scope: Scope, node: Expression, position: number): NamedValue {
  const { isPostgres } = scope.binding;
  if (node.kind === 'reference') {
    const value = resolveName(scope, node.name);
    return isPostgres ? { ...value, name: value.storedName } : value;
  }
  const name = node.kind === 'member' ? node.name.name : isPostgres ? postgresName(node) : unnamed(position);
  return { name, storedName: name, expr: bindExpression(scope, node) };
}

export const unnamed = (position: number): string => `EXPR$${position}`;

function expandStar(scope: Scope, star: Star): readonly NamedValue[] {
  const { qualifier, span } = star;
  const [first, ...rest] = qualifier;
  const owner = first ? [...outwards(scope)].map((level) => findRelation(level, qualifier)).find(Boolean) : scope;
  if (!owner && first)
    throw new TriviumError('UNKNOWN_ENTITY', `There is no table "${dotted(qualifier)}" in scope.`, {
      span: spanOf([first, ...rest]),
    });
  const visible = owner?.columns.filter((column) => !column.hidden) ?? [];
  // Where the source hides every column from us, reading them gives its own refusal.
  const columns = visible.length > 0 ? visible : (owner?.columns ?? []);
  if (columns.length === 0)
    throw new TriviumError('INVALID_STATEMENT', '* needs a FROM with at least one column.', { span });
  const quoted = (name: string): Identifier => ({ name, quoted: true, span });
  const references = columns.map((column): Expression => {
    const table = scope.relations.find((relation) => relation.columns.includes(column));
    const [head, ...tail] = first
      ? qualifier
      : [table?.namespace, table?.name].flatMap((name) => (name ? [quoted(name)] : []));
    return { kind: 'reference', name: head ? [head, ...tail, quoted(column.name)] : [quoted(column.name)], span };
  });
  scope.binding.expansions.set(star, references);
  for (const { name, expr } of columns) mention(scope, expr, quoted(name));
  return scope.binding.isPostgres ? columns.map((column) => ({ ...column, name: column.storedName })) : columns;
}

/** The value of the select list that a name stands for. Several may have the name if they are all the same. */
export function findSelected<T extends NamedValue>(values: readonly T[], { name, span }: Identifier): T | undefined {
  const exact = values.filter((value) => value.name === name);
  const [first, ...others] =
    exact.length > 0 ? exact : values.filter((value) => value.name.toLowerCase() === name.toLowerCase());
  if (others.every((other) => sameExpr(other.expr, first?.expr))) return first;
  throw new TriviumError('AMBIGUOUS_NAME', `The select list has more than one "${name}".`, { span });
}

/** The value of the select list that a whole number stands for, if the node is one. */
export function findByOrdinal<T>(values: readonly T[], node: Expression, clause: string): T | undefined {
  if (node.kind !== 'literal' || node.form !== 'number' || !/^\d+$/.test(node.text)) return undefined;
  const value = values[Number(node.text) - 1];
  if (value) return value;
  throw new TriviumError(
    'UNKNOWN_COLUMN',
    `${clause} ${node.text} is not in the select list, which has ${values.length}.`,
    { span: node.span },
  );
}
