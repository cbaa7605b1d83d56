export type { GeneratedSql, Slot } from './dialect';
export { PostgresGenerator, type PostgresHooks } from './postgres/generator';
export { bareTypeName, carry, isCarried, postgresTypeName } from './postgres/types';
export { generateDuckDb } from './duckdb/generator';
export { HOST_RANDOM, type HostCall, hostFunctionName, hostResultType, raisedMessage } from './duckdb/host';
export { isBoundAsDigits, isEncoded, isOpenDecimal, storageOf } from './duckdb/types';
export { fullSql } from './full-sql';
