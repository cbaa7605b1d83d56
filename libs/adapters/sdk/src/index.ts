export * from './adapter';
export { graphTable, propertyField } from './graph-tables';
export * from './serve';
export * from './options';
export { inTurn, singleRequests } from './repeated-writes';
export * from './sampling';
export * from './tables/define-adapter';
export type * from './tables/definition';
// What an adapter outside this repository needs, as it imports only this.
export { TriviumError } from '@trivium/errors';
export type { RowFilter, RowOrder } from './row-source';
export {
  DateValue,
  Decimal,
  Interval,
  jsonText,
  notNull,
  plainText,
  TimestampValue,
  TimeValue,
  types,
} from '@trivium/values';
