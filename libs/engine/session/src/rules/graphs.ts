// A node can have several labels, and a relationship rests on two nodes, so a rule on one label reaches beyond its scan.
import {
  ALL_ELEMENTS,
  call,
  elementFields,
  type EntityKind,
  type EntityRef,
  type Expr,
  facetField,
  FALSE,
  type Field,
  filter,
  literal,
  type NamespaceRef,
  project,
} from '@trivium/algebra';
import { required } from '@trivium/errors';
import { notNull, types } from '@trivium/values';
import { hasPolicies, policyConditions, type RowCommand } from './policies';
import type { Reader, Rewriting } from './rewriting';
import { type Row, ScannedRow } from './row';

export const isElement = ({ kind }: EntityRef): boolean => kind === 'label' || kind === 'relationship';

const builtIn = (kind: EntityKind, role: Field['role']): Field =>
  required(elementFields(kind).find((field) => field.role === role));

/** Whether the node has one of the labels, or the relationship one of the types. */
export function hasOneOf(names: readonly string[], { kind, name: scanned }: EntityRef, row: Row): Expr {
  if (names.length === 0 || (kind === 'relationship' && scanned !== ALL_ELEMENTS))
    return literal(names.includes(scanned), types.boolean);
  const texts = names.map((name) => literal(name, types.text));
  if (kind === 'relationship') return call('in', [row.valueOf(facetField('names')), ...texts]);
  const labels = row.valueOf(builtIn(kind, 'labels'));
  return call(
    'or',
    texts.map((text) => call('in_array', [text, labels])),
  );
}

/** The labels or types that have policies. */
export function ruledEntities(namespace: NamespaceRef, kind: EntityKind, reader: Reader): EntityRef[] {
  const policies = reader.rights.policies(namespace.name).filter(({ entityKind }) => entityKind === kind);
  return [...new Set(policies.map(({ entity }) => entity))]
    .map((name) => ({ namespace, name, kind }))
    .filter((entity) => hasPolicies(entity, reader));
}

/** Undefined where the user needs no grant on any one of them. */
export function grantedEntities({ name }: NamespaceRef, reader: Reader, rewriting: Rewriting): string[] | undefined {
  const { rights, needsGrants } = reader;
  if (!needsGrants || rights.allows(name, 'select') || !rights.allowsSome(name, 'select')) return undefined;
  const entities = rights.grantedEntities(name, 'select');
  const lender = rights === rewriting.options.rights ? undefined : rights.user;
  for (const entity of entities) {
    const granted = rights.columns(name, entity, 'select') ?? [];
    const columns = granted === 'all' ? granted : [...granted];
    rewriting.needs.push({ namespace: name, privilege: 'select', entity, columns, lender });
  }
  return entities;
}

class GraphRules {
  constructor(
    private readonly namespace: NamespaceRef,
    private readonly reader: Reader,
    private readonly rewriting: Rewriting,
  ) {}

  /** For each ruled entity of the kind: the element is not one of those that its policies hide. */
  async notHidden(id: Expr, kind: EntityKind, command: RowCommand, except?: string): Promise<Expr[]> {
    const { namespace, reader, rewriting } = this;
    const conditions: Expr[] = [];
    for (const entity of ruledEntities(namespace, kind, reader).filter(({ name }) => name !== except)) {
      const row = this.rowOf(entity);
      const passes = call('and', await policyConditions({ entity, command, clause: 'using' }, row, reader, rewriting));
      conditions.push(call('not', [this.exists(row, id, call('not', [call('coalesce', [passes, FALSE])]))]));
    }
    return conditions;
  }

  async isVisibleNode(id: Expr): Promise<Expr[]> {
    const conditions = await this.notHidden(id, 'label', 'select');
    const labels = grantedEntities(this.namespace, this.reader, this.rewriting);
    if (!labels) return conditions;
    const nodes = { namespace: this.namespace, name: ALL_ELEMENTS, kind: 'label' } as const;
    const row = this.rowOf(nodes);
    return [...conditions, this.exists(row, id, hasOneOf(labels, nodes, row))];
  }

  private rowOf(entity: EntityRef): ScannedRow {
    return new ScannedRow({ kind: 'scan', entity, columns: [] }, this.rewriting);
  }

  private exists(row: ScannedRow, id: Expr, condition: Expr): Expr {
    const isIt = call('=', [row.valueOf(builtIn('label', 'id')), id]);
    const plan = project(filter(row.scan, [isIt, condition]), []);
    return { kind: 'subquery', mode: 'exists', plan, type: notNull(types.boolean) };
  }
}

export async function endConditions(
  entity: EntityRef,
  row: Row,
  reader: Reader,
  rewriting: Rewriting,
): Promise<Expr[]> {
  const rules = new GraphRules(entity.namespace, reader, rewriting);
  const conditions: Expr[] = [];
  for (const role of entity.kind === 'relationship' ? (['start', 'end'] as const) : [])
    conditions.push(...(await rules.isVisibleNode(row.valueOf(builtIn(entity.kind, role)))));
  return conditions;
}

/** What a stored element must meet beside the policies of the label or type that is scanned. */
export async function elementConditions(
  entity: EntityRef,
  command: RowCommand,
  row: Row,
  reader: Reader,
  rewriting: Rewriting,
): Promise<Expr[]> {
  const { namespace, name, kind } = entity;
  const rules = new GraphRules(namespace, reader, rewriting);
  const mayHaveOthers = kind === 'label' || name === ALL_ELEMENTS;
  const granted = name === ALL_ELEMENTS ? grantedEntities(namespace, reader, rewriting) : undefined;
  return [
    ...(granted ? [hasOneOf(granted, entity, row)] : []),
    ...(mayHaveOthers ? await rules.notHidden(row.valueOf(builtIn(kind, 'id')), kind, command, name) : []),
    ...(await endConditions(entity, row, reader, rewriting)),
  ];
}
