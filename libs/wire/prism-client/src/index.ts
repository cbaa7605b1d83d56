export { DateValue, Decimal, Double, Interval, jsonText, TimestampValue, TimeValue } from '@trivium/values';
export type { Document, Value } from '@trivium/values';
export { connect, type ConnectOptions, PrismClient, type StatementOptions } from './client';
export { PrismError } from './error';
export type { Metadata } from './metadata';
export type { Parameter, Parameters } from './parameters';
export type { PreparedStatement } from './prepared-statement';
export type { Column, GraphEdge, GraphElement, GraphNode, Result, Rows, ScriptStatement } from './result';
