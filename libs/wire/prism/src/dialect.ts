import { bytesTag } from './tags';

/** For each case of ProtoValue: its field on a socket, then its field and its ProtoValueType in the gRPC form. */
const valueCases = [
  ['boolean', 1, 2, 1],
  ['integer', 2, 3, 4],
  ['long', 3, 4, 5],
  ['binary', 4, 5, 31],
  ['date', 5, 6, 10],
  ['double', 6, 7, 9],
  ['float', 7, 8, 8],
  ['string', 8, 9, 29],
  ['time', 9, 10, 11],
  ['timestamp', 10, 11, 13],
  ['null', 11, 12, 32],
  ['decimal', 12, 13, 6],
  ['interval', 13, 14, 15],
  ['list', 16, 17, 33],
  ['document', 18, 19, 35],
  ['file', 19, 16, 43],
] as const;

export type ValueCase = (typeof valueCases)[number][0];

/** How one case of ProtoValue starts. */
export interface CaseHeader {
  readonly tag: number;
  /** Written before the value, in the gRPC form only. */
  readonly type?: number;
}

/** One of the three encodings of ProtoValue. */
export interface Dialect {
  readonly name: 'v1' | 'v2' | 'grpc';
  readonly headers: ReadonlyMap<ValueCase, CaseHeader>;
  /** Indexed by tag. */
  readonly cases: readonly (ValueCase | undefined)[];
}

function defineDialect(name: Dialect['name']): Dialect {
  const headers = new Map<ValueCase, CaseHeader>();
  const cases = new Array<ValueCase | undefined>(256).fill(undefined);
  for (const [valueCase, socketField, grpcField, type] of valueCases) {
    const header = name === 'grpc' ? { tag: bytesTag(grpcField), type } : { tag: bytesTag(socketField) };
    headers.set(valueCase, header);
    cases[header.tag] = valueCase;
  }
  return { name, headers, cases };
}

export const dialects = { v1: defineDialect('v1'), v2: defineDialect('v2'), grpc: defineDialect('grpc') };

/** ProtoValueType and ProtoTime.TimeUnit values that the gRPC form needs beside those above. */
export const grpcCodes = { intervalMonth: 25, intervalYear: 27, milliseconds: 10 };

/** The version that each major stands for. */
export const apiVersions = {
  1: { majorApiVersion: 1, minorApiVersion: 9 },
  2: { majorApiVersion: 2, minorApiVersion: 1 },
} as const;
