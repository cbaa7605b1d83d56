import { call, cast, columnsUsedBy, type Expr, type NamespaceRef } from '@trivium/algebra';
import { didYouMean, matchName, TriviumError } from '@trivium/errors';
import { type DataType, isJson, types } from '@trivium/values';
import { dotted, type Identifier, lastOf, type Name, spanOf, storedName, withoutDatabase } from '../syntax/expression';
import type { Binding } from './binding';
import { contextValues } from './context-values';
import { textLiteral } from './literals';
import { type NamedValue, type Names, outwards, type Relation, type Scope } from './scope';
import { apply } from './typing';
import { inAnyCase } from './untyped';

/** The namespace and the last part of the name of a table, a view or a function. */
export function qualify({ binding, namespace }: Scope, written: Name): { namespace: NamespaceRef; name: Identifier } {
  const name = withoutDatabase(written);
  if (name.length > 2) {
    throw new TriviumError('UNKNOWN_ENTITY', `"${dotted(name)}" has too many parts.`, {
      span: spanOf(name),
      hint: 'Write namespace.name.',
    });
  }
  const qualifier = name.length === 2 ? name[0] : { name: namespace, span: name[0].span };
  return { namespace: binding.knowledge.namespace(qualifier), name: lastOf(name) };
}

/**
 * The same for a table that exists, which a plain name finds anywhere on the search path. A view keeps only one
 * namespace, so its query does not use the path.
 */
export function locate(scope: Scope, written: Name): { namespace: NamespaceRef; name: Identifier } {
  const { knowledge, context } = scope.binding;
  const { namespace, name } = qualify(scope, written);
  if (written.length > 1 || scope.views.length > 0 || !context.otherNamespaces?.length) return { namespace, name };
  const visible = knowledge.namespaceNames();
  const path = [namespace.name, ...context.otherNamespaces].flatMap((each) => matchName(each, visible, String) ?? []);
  for (const each of path) {
    const candidate = knowledge.namespace({ name: each, span: name.span });
    // Looking up a name that the user has no grant on is denied, whether or not it is there.
    const mayLook =
      !context.schemas.isRestricted(candidate) || matchName(name.name, knowledge.entityNames(candidate), String);
    if (mayLook && knowledge.findEntity(candidate, name)) return { namespace: candidate, name };
  }
  return { namespace, name };
}

export const findNamed = <T extends { readonly name: string }>(
  { name, span }: Identifier,
  candidates: readonly T[],
): T | undefined => matchName(name, candidates, (candidate) => candidate.name, span);

export const unknownColumn = (
  { name, span }: Identifier,
  where: string,
  known: readonly { readonly name: string }[],
): TriviumError =>
  new TriviumError('UNKNOWN_COLUMN', `There is no column "${name}" in ${where}.`, {
    span,
    hint: didYouMean(
      name,
      known.map((each) => each.name),
    ),
  });

/** The relation that `table` or `namespace.table` names. */
export function findRelation({ relations }: Names, qualifier: readonly Identifier[]): Relation | undefined {
  const [table, namespace, excess] = qualifier.toReversed();
  if (!table || excess) return undefined;
  const candidates = namespace
    ? relations.filter((each) => each.namespace?.toLowerCase() === namespace.name.toLowerCase())
    : relations;
  return matchName(table.name, candidates, (relation) => relation.name ?? '', table.span);
}

export const memberOf = (binding: Binding, owner: Expr, { name, span }: Identifier): Expr => {
  const { type } = owner;
  if (type.kind === 'row' && !matchName(name, type.fields, (field) => field.name, span)) {
    throw unknownColumn({ name, span, quoted: true }, 'the row', type.fields);
  }
  return inAnyCase(binding, apply(binding, 'field', [owner, textLiteral(name)], span), name);
};

interface Match {
  readonly column: NamedValue;
  /** How many parts of the name it took. The rest are fields inside it. */
  readonly parts: number;
}

const isSampled = ({ entity }: Relation): boolean => entity !== undefined && entity.kind !== 'table';

function findColumn(binding: Binding, { relations, columns }: Names, name: Identifier): NamedValue | undefined {
  const column = findNamed(name, columns);
  // A field that is spelled exactly so may be one that the sample missed.
  if (column && column.name !== name.name)
    searchSources(
      binding,
      relations.filter((each) => isSampled(each) && each.columns.includes(column)),
      name,
    );
  return column;
}

function searchSources(binding: Binding, relations: readonly Relation[], name: Identifier): void {
  for (const { entity } of relations) if (entity) binding.knowledge.searchFor(entity, name);
}

function openField(binding: Binding, relations: readonly Relation[], name: Identifier): NamedValue | undefined {
  const [owner, other] = relations.flatMap((relation) => relation.openDocument ?? []);
  if (other)
    throw new TriviumError('AMBIGUOUS_NAME', `The name "${name.name}" is ambiguous.`, {
      span: name.span,
      hint: "Write it after its table's alias.",
    });
  return (
    owner && {
      name: name.name,
      storedName: name.name,
      expr: apply(binding, 'field', [owner, textLiteral(name.name)], name.span),
    }
  );
}

/** The relations that the start of a name could mean, each with the part that would then be the column. */
function qualifiedReadings(level: Scope, name: Name): { relation: Relation; column: Identifier; parts: number }[] {
  return [2, 1].flatMap((length) => {
    const column = name[length];
    const relation = column && findRelation(level, name.slice(0, length));
    return relation ? [{ relation, column, parts: length + 1 }] : [];
  });
}

/** `a.b` is a column of the nearest table `a`, even where a nearer column is named `a` too. */
function matchQualified(scope: Scope, name: Name): Match | undefined {
  const readings = [...outwards(scope)].map((level) => qualifiedReadings(level, name)).find(({ length }) => length > 0);
  for (const { relation, column, parts } of readings ?? []) {
    const found = findColumn(scope.binding, { relations: [relation], columns: relation.columns }, column);
    if (found) return { column: found, parts };
    if (isSampled(relation)) searchSources(scope.binding, [relation], column);
  }
  return undefined;
}

const hasFields = (type: DataType): boolean =>
  ['document', 'any', 'row'].includes((type.kind === 'array' ? type.element : type).kind) || isJson(type);

function matchAt(level: Scope, name: Name): Match | undefined {
  const { binding } = level;
  const readings = qualifiedReadings(level, name);
  const column = findColumn(binding, level, name[0]);
  // In `UNNEST(items) AS item`, `item.price` is a field of the column `item`.
  if (column && (readings.length === 0 || hasFields(column.expr.type))) return { column, parts: 1 };
  const [reading] = readings;
  if (!reading) return undefined;
  searchSources(binding, [reading.relation], reading.column);
  const field = openField(binding, [reading.relation], reading.column);
  if (field) return { column: field, parts: reading.parts };
  throw unknownColumn(reading.column, `"${reading.relation.name}"`, reading.relation.columns);
}

function matchInScope(scope: Scope, name: Name): Match | undefined {
  const passed: Relation[] = [];
  for (const level of outwards(scope)) {
    const match = matchAt(level, name);
    if (match) {
      // An inner field that the sample missed would hide this one.
      if (match.parts === 1) searchSources(scope.binding, passed.filter(isSampled), name[0]);
      return match;
    }
    passed.push(...level.relations);
  }
  return undefined;
}

function bareValue(scope: Scope, { name, quoted }: Identifier): Expr | undefined {
  const word = quoted ? '' : name.toUpperCase();
  return word === 'PI' ? call('pi', []) : contextValues.find(({ names }) => names.includes(word))?.bind(scope);
}

/** The columns of an item of FROM as one value, as in `TO_JSON(t)`. It is NULL where an outer join found no row. */
export function wholeRow(scope: Scope, qualifier: readonly Identifier[]): Expr | undefined {
  const relation = [...outwards(scope)].map((level) => findRelation(level, qualifier)).find(Boolean);
  const columns = relation?.columns.filter(({ hidden }) => !hidden) ?? [];
  if (columns.length === 0) return undefined;
  const values = columns.map(({ expr }) => expr);
  const row = cast(
    call('row', values),
    types.row(columns.map(({ storedName: name, expr }) => ({ name, type: expr.type }))),
  );
  if (!relation?.isOptional) return row;
  return call('case', [
    call(
      'or',
      values.map((value) => call('is_not_null', [value])),
    ),
    row,
  ]);
}

function matchUnlisted(scope: Scope, name: Name): Match {
  const levels = [...outwards(scope)];
  const relations = levels.flatMap((level) => level.relations);
  searchSources(scope.binding, relations, name[0]);
  for (const level of levels) {
    const column = openField(scope.binding, level.relations, name[0]);
    if (column) return { column, parts: 1 };
  }
  const columns = levels.flatMap((level) => level.columns);
  const row = name.length === 1 ? wholeRow(scope, name) : undefined;
  if (row) return { column: { name: name[0].name, storedName: storedName(name[0]), expr: row }, parts: 1 };
  if (name.length === 1) throw unknownColumn(name[0], 'scope', columns);
  const hint = didYouMean(
    name[0].name,
    [...relations, ...columns].flatMap((each) => each.name ?? []),
  );
  throw new TriviumError('UNKNOWN_COLUMN', `There is no table or column "${name[0].name}" in scope.`, {
    span: name[0].span,
    hint,
  });
}

/** Notes a use outside an aggregate, which is an error if the query turns out to be grouped by other columns. */
export function mention(scope: Scope, expr: Expr, name: Identifier): void {
  for (const { gathered, allows } of outwards(scope)) {
    if (!gathered || !allows) continue;
    for (const id of columnsUsedBy(expr)) if (!gathered.mentions.has(id)) gathered.mentions.set(id, name);
  }
}

/** A column, a field inside one, an alias of the select list, or a value such as CURRENT_DATE. */
export function resolveName(scope: Scope, name: Name): NamedValue {
  const last = lastOf(name);
  let match = matchQualified(scope, name) ?? matchInScope(scope, name);
  if (name.length === 1) {
    const expr = scope.alias?.(last, match?.column) ?? (match ? undefined : bareValue(scope, last));
    if (expr) return { name: last.name, storedName: storedName(last), expr };
  }
  match ??= matchUnlisted(scope, name);
  const { column, parts } = match;
  mention(scope, column.expr, { name: dotted(name.slice(0, parts)), quoted: true, span: spanOf(name) });
  if (parts === name.length) return { ...column, name: last.name, hidden: false };
  const expr = name.slice(parts).reduce((owner, field) => memberOf(scope.binding, owner, field), column.expr);
  return { name: last.name, storedName: last.name, expr };
}
