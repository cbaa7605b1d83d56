export type { GeneratedSql, Slot } from './dialect';
export { PostgresGenerator, type PostgresHooks } from './postgres/generator';
