export { csvLine, readCsv } from './csv';
export { jsonObjectWriter, readJsonLines } from './json-lines';
export { readParquet, writeParquet } from './parquet';
export type { FileRecord } from './records';
