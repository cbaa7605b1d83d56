import type { Entity, Expr, PolicyCondition, ScanColumn } from '@trivium/algebra';
import { type CompileContext, isView } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { binders } from './binder/binders';
import { Binding } from './binder/binding';
import { aliased } from './binder/from';
import { Knowledge, untilSettled } from './binder/knowledge';
import { bindCondition } from './binder/nested';
import { settleSharing } from './binder/reuse';
import { innerScope, rootScope } from './binder/scope';
import { scanOf } from './binder/tables';
import { parseSql } from './parser/parser';

export interface CompiledCondition {
  /** Those of the entity, by which the condition reads a row. */
  readonly columns: readonly ScanColumn[];
  readonly condition: Expr;
}

/** Binds a policy's condition as the WHERE of a query on its entity. */
export function compileCondition(
  { text, dialect, defaultNamespace, alias }: PolicyCondition,
  { namespace, name }: Pick<Entity, 'namespace' | 'name'>,
  context: CompileContext,
): Promise<CompiledCondition> {
  const { statement, parameters } = parseSql(`SELECT 1 WHERE ${text}`, context.limits.nestingDepth, dialect);
  const where = statement.kind === 'query' && statement.body.kind === 'select' ? statement.body.where : undefined;
  if (!where || parameters.length > 0) throw new TriviumError('INVALID_STATEMENT', 'A policy takes no parameters.');
  const { span } = where;
  const knowledge = new Knowledge({ ...context, dialect, namespace: defaultNamespace });
  return untilSettled(() => {
    const binding = new Binding(binders, knowledge, 0, text.length);
    const entity = knowledge.entity(namespace, { name, quoted: true, span });
    if (isView(entity)) throw new TriviumError('INVALID_STATEMENT', `The view "${name}" cannot have a policy.`);
    const table = scanOf(binding, entity);
    const isRenamed = alias.toLowerCase() !== name.toLowerCase();
    const names = aliased(table, isRenamed ? { name: { name: alias, quoted: true, span }, columns: [] } : undefined);
    const condition = bindCondition(innerScope(rootScope(binding), names, 'a policy'), where);
    settleSharing(binding);
    return { columns: table.plan.columns, condition };
  });
}
