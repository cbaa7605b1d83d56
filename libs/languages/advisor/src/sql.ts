import type { CompileContext } from '@trivium/contracts';
import {
  examineSql,
  parseSql,
  quoteIfNeeded,
  type Relation,
  splitScript,
  sqlFunctions,
  type SqlSite,
} from '@trivium/sql';
import { type DataType, formatType } from '@trivium/values';
import { Catalog } from './catalog';
import { type Candidate, type Examiner, type Grammar, plainWords } from './site';

const isNamed = (name: string | undefined, written: string | undefined): boolean =>
  name?.toLowerCase() === written?.toLowerCase();

const named = (kind: Candidate['kind'], label: string): Candidate => ({ kind, label, text: quoteIfNeeded(label) });

const builtIns = (inFrom: boolean): Candidate[] =>
  sqlFunctions
    .filter(({ isTableFunction }) => isTableFunction === inFrom)
    .map(({ name, syntax }) => ({ kind: 'function', label: name, text: name, detail: syntax }));

function columnsOf({ columns, entity }: Relation): Candidate[] {
  return columns.map(({ name, expr, origin }) => ({
    ...named(entity && entity.kind !== 'table' ? 'field' : 'column', name),
    detail: formatType(expr.type),
    qualifiedName: origin && [origin.namespace, origin.entity, name],
  }));
}

const aliasOf = ({ name, entity }: Relation): Candidate[] =>
  name === undefined
    ? []
    : [
        {
          ...named('alias', name),
          detail: entity?.name,
          qualifiedName: entity && [entity.namespace.name, entity.name],
        },
      ];

/** The fields of the row that a path of names leads to. */
function rowFields(type: DataType | undefined, [step, ...rest]: readonly string[]): Candidate[] {
  if (type?.kind !== 'row') return [];
  if (step !== undefined) return rowFields(type.fields.find((field) => isNamed(field.name, step))?.type, rest);
  return type.fields.map((field) => ({ ...named('field', field.name), detail: formatType(field.type) }));
}

async function qualifiedValues({ qualifier, relations }: SqlSite, catalog: Catalog): Promise<readonly Candidate[]> {
  const [first = '', second] = qualifier;
  const byNamespace = relations.find(({ namespace, name }) => isNamed(namespace, first) && isNamed(name, second));
  const relation = byNamespace ?? relations.find(({ name }) => isNamed(name, first));
  const [column, ...path] = qualifier.slice(byNamespace ? 2 : relation ? 1 : 0);
  if (relation && column === undefined) return columnsOf(relation);
  const owner = (relation ? [relation] : relations)
    .flatMap(({ columns }) => columns)
    .find(({ name }) => isNamed(name, column));
  if (owner || second !== undefined) return rowFields(owner?.expr.type, path);
  return [
    ...relations.filter(({ namespace }) => isNamed(namespace, first)).flatMap(aliasOf),
    ...(await catalog.functions(first)),
  ];
}

async function namesAt(site: SqlSite, { schemas, namespace }: CompileContext): Promise<readonly Candidate[]> {
  const catalog = new Catalog(schemas, quoteIfNeeded);
  const { qualifier, relations } = site;
  switch (site.wants) {
    case 'nothing':
      return [];
    case 'namespace':
      return catalog.namespaces();
    case 'column':
      return relations.flatMap(columnsOf);
    case 'table':
      if (qualifier.length > 0) return catalog.entities(qualifier.join('.'));
      return [
        ...site.commonTables.map((name) => named('alias', name)),
        ...(await catalog.entities(namespace)),
        ...(await catalog.namespaces()),
        ...builtIns(true),
      ];
    case 'value':
      if (qualifier.length > 0) return qualifiedValues(site, catalog);
      return [
        ...relations.flatMap(columnsOf),
        ...site.aliases.map((name) => named('alias', name)),
        ...relations.flatMap(aliasOf),
        ...(await catalog.functions(namespace)),
        ...builtIns(false),
      ];
  }
}

const examine: Examiner = async (text, cursor, context) => {
  const site = await examineSql(text, cursor, context);
  return site && { ...site, candidates: [...(await namesAt(site, context)), ...plainWords('keyword', site.keywords)] };
};

export const grammar: Grammar = {
  examine,
  split: (text, { dialect }) => splitScript(text, dialect),
  parameters: (text, { limits, dialect }) => parseSql(text, limits.nestingDepth, dialect).parameters,
};
