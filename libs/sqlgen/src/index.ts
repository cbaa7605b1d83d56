export type { GeneratedSql, Slot } from './dialect';
export { PostgresGenerator, type PostgresHooks } from './postgres/generator';
export { bareTypeName, carry, isCarried, postgresTypeName } from './postgres/types';
