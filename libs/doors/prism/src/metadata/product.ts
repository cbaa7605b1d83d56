import { matchesPattern, type Metadata } from '@trivium/contracts';
import { typeInfoOf, versionNumbers } from '@trivium/door-kit';
import { TriviumError } from '@trivium/errors';
import {
  type DbmsVersionResponse,
  type FunctionsRequest,
  type FunctionsResponse,
  type MetaStringResponse,
  Procedure_ReturnType,
  type ProceduresRequest,
  type ProceduresResponse,
  type TableTypesResponse,
  type TypesResponse,
} from '@trivium/protocol/prism';
import { polyTypeName } from '../frames/column-meta';

export const languageNames = ['sql', 'mongo', 'cypher'];

export const tableTypes: TableTypesResponse = {
  tableTypes: ['ENTITY', 'SOURCE', 'VIEW', 'MATERIALIZED_VIEW'].map((tableType) => ({ tableType })),
};

export const listOf = (names: readonly string[]): MetaStringResponse => ({ string: names.join(',') });

export function describeVersion({ product }: Metadata): DbmsVersionResponse {
  const { major, minor } = versionNumbers(product.version);
  return { dbmsName: product.name, versionName: product.version, majorVersion: major, minorVersion: minor };
}

export function describeTypes(metadata: Metadata): TypesResponse {
  const byName = new Map(metadata.types.map((type) => [polyTypeName(type), typeInfoOf(type)]));
  return {
    types: Array.from(byName, ([typeName, info]) => ({
      typeName,
      precision: info.maxPrecision,
      literalPrefix: info.literalPrefix,
      literalSuffix: info.literalSuffix,
      isCaseSensitive: info.isCaseSensitive,
      isSearchable: info.searchable,
      isAutoIncrement: false,
      minScale: 0,
      maxScale: info.maxScale,
      radix: info.radix ?? 0,
    })),
  };
}

/** The catalog lists the functions of SQL only. */
function isSql(language: string): boolean {
  const name = language.toLowerCase() || 'sql';
  if (languageNames.includes(name)) return name === 'sql';
  throw new TriviumError('UNKNOWN_LANGUAGE', `There is no language "${language}".`);
}

export async function searchFunctions(metadata: Metadata, request: FunctionsRequest): Promise<FunctionsResponse> {
  const wanted = request.functionCategory.toUpperCase();
  const functions = isSql(request.queryLanguage) ? await metadata.functions() : [];
  return {
    functions: functions
      .filter(({ category }) => wanted === '' || category === wanted)
      .map(({ name, syntax, category, isTableFunction }) => ({
        name,
        syntax,
        functionCategory: category,
        isTableFunction,
      })),
  };
}

export async function searchProcedures(metadata: Metadata, request: ProceduresRequest): Promise<ProceduresResponse> {
  const functions = isSql(request.language) ? await metadata.functions() : [];
  return {
    procedures: functions
      .filter(({ name, namespace }) => namespace !== undefined && matchesPattern(request.procedureNamePattern, name))
      .map(({ name, namespace, syntax, description }) => ({
        trivialName: name,
        uniqueName: `${namespace}.${name}`,
        inputParameters: syntax,
        description,
        returnType: Procedure_ReturnType.RESULT,
      })),
  };
}
