import type * as das from '@trivium/protocol/das';
import { type DataType, types } from '@trivium/values';

type ScalarCase = Exclude<NonNullable<das.Type['type']>['$case'], 'any' | 'record' | 'list'>;

const scalars: readonly (readonly [ScalarCase, DataType])[] = [
  ['byte', types.tinyint],
  ['short', types.smallint],
  ['int', types.integer],
  ['long', types.bigint],
  ['float', types.real],
  ['double', types.double],
  ['decimal', types.decimal()],
  ['bool', types.boolean],
  ['string', types.text],
  ['binary', types.binary],
  ['date', types.date],
  ['time', types.time],
  ['timestamp', types.timestamp],
  ['interval', types.interval],
];

export function toDasType(type: DataType): das.Type {
  const { nullable } = type;
  if (type.kind === 'array')
    return { type: { $case: 'list', value: { innerType: toDasType(type.element), nullable } } };
  if (type.kind === 'row' || type.kind === 'document') {
    const atts =
      type.kind === 'row' ? type.fields.map((field) => ({ name: field.name, tipe: toDasType(field.type) })) : [];
    return { type: { $case: 'record', value: { atts, nullable } } };
  }
  const [$case] = scalars.find(([, { kind }]) => kind === type.kind) ?? [];
  return { type: $case ? { $case, value: { nullable } } : { $case: 'any', value: {} } };
}

/** Always nullable: `false` is also what a server says by saying nothing, and the planner would rely on it. */
export function fromDasType({ type }: das.Type = { type: undefined }): DataType {
  if (type?.$case === 'list') return types.array(fromDasType(type.value.innerType));
  if (type?.$case !== 'record') return scalars.find(([$case]) => $case === type?.$case)?.[1] ?? types.any;
  const fields = type.value.atts.map(({ name, tipe }) => ({ name, type: fromDasType(tipe) }));
  return fields.length > 0 ? types.row(fields) : types.document;
}
