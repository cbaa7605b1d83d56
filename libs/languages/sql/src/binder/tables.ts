import { columnRef, type Entity, type Plan, refOf, type Scan } from '@trivium/algebra';
import { isView, type View } from '@trivium/contracts';
import { type Span, TriviumError } from '@trivium/errors';
import { parseSql } from '../parser/parser';
import type { Identifier, Name } from '../syntax/expression';
import type { Binding } from './binding';
import { locate } from './names';
import { bindQuery } from './nested';
import { bindUse } from './reuse';
import { type BoundQuery, type CommonTableBinder, type Relation, rootScope, type Scope } from './scope';
import { embeddedStatement, relocated } from './table-functions';

export interface BoundTable extends Relation {
  readonly plan: Plan;
}

function findCommonTable({ commonTables }: Scope, { name }: Identifier): CommonTableBinder | undefined {
  return (
    commonTables.find((table) => table.name === name) ??
    commonTables.find((table) => table.name.toLowerCase() === name.toLowerCase())
  );
}

export function bindTable(scope: Scope, written: Name): BoundTable {
  const common = written.length === 1 ? findCommonTable(scope, written[0]) : undefined;
  if (common) return { ...common.bind(written[0]), name: common.name };
  const { namespace, name } = locate(scope, written);
  const found = scope.binding.knowledge.entity(
    namespace,
    name,
    scope.commonTables.map((table) => table.name),
  );
  return isView(found)
    ? { ...useView(scope, found, name), name: found.name, namespace: namespace.name }
    : scanOf(scope.binding, found);
}

export function scanOf(binding: Binding, entity: Entity): BoundTable & { readonly plan: Scan } {
  const plan: Scan = {
    kind: 'scan',
    entity: refOf(entity),
    columns: entity.fields.map((field) => binding.scanColumn(entity, field)),
  };
  const origin = { namespace: entity.namespace.name, entity: entity.name };
  const columns = plan.columns.map((column) => ({
    name: column.name,
    storedName: column.name,
    expr: columnRef(column),
    hidden: column.field.hidden,
    origin,
  }));
  // A collection without documents has no fields yet, so no name can be called wrong.
  const isBlank = entity.fields.every((field) => field.role !== undefined || field.name === '_id');
  const openDocument = isBlank
    ? columns[entity.fields.findIndex((field) => field.role === 'document')]?.expr
    : undefined;
  return { plan, columns, entity, name: entity.name, namespace: origin.namespace, openDocument };
}

export const viewKey = ({ namespace, name }: Pick<View, 'namespace' | 'name'>): string => `${namespace.name}.${name}`;

const useView = (scope: Scope, view: View, name: Identifier): BoundQuery =>
  bindUse(scope.binding, name, {
    key: viewKey(view),
    drawsOnce: false,
    bind: () => expandView(scope, view, name.span),
  });

function expandView(scope: Scope, view: View, span: Span): BoundQuery {
  const { binding } = scope;
  const { text, language, dialect = 'polypheny', defaultNamespace, columns: names } = view.definition;
  const key = viewKey(view);
  if (scope.views.includes(key))
    throw new TriviumError('INVALID_STATEMENT', `The view "${key}" would refer to itself.`, { span });
  return relocated(span, `In the view "${key}"`, () => {
    if (language === 'mongo')
      return embeddedStatement(
        binding,
        language,
        binding.knowledge.namespace({ name: defaultNamespace, span }),
        text,
        span,
      );
    const { statement } = parseSql(text, binding.context.limits.nestingDepth, dialect);
    if (statement.kind !== 'query') throw new TriviumError('INTERNAL', 'The definition is not a query.');
    const { plan, columns } = binding.inDialect(dialect, () =>
      bindQuery({ ...rootScope(binding, defaultNamespace), views: [...scope.views, key] }, statement),
    );
    return {
      plan,
      columns: columns.map((column, position) => ({
        ...column,
        name: names[position] ?? column.storedName,
        storedName: names[position] ?? column.storedName,
      })),
    };
  });
}
