import { type DataType, isJsonb, isUuid, zoneOf } from '@trivium/values';
import { type Call, type Expression, lastOf, storedName } from '../syntax/expression';
import type { Query, QueryBody } from '../syntax/query';

const typeNames: Partial<Record<DataType['kind'], string>> = {
  boolean: 'bool',
  smallint: 'int2',
  integer: 'int4',
  bigint: 'int8',
  real: 'float4',
  double: 'float8',
  decimal: 'numeric',
  binary: 'bytea',
};

function nameOfType(type: DataType): string {
  if (type.kind === 'array') return nameOfType(type.element);
  if (isJsonb(type)) return 'jsonb';
  if (isUuid(type)) return 'uuid';
  if (type.kind === 'text') return type.declared === 'CHAR' ? 'bpchar' : type.declared.toLowerCase();
  return zoneOf(type) ? 'timestamptz' : (typeNames[type.kind] ?? type.kind);
}

const trims = { BOTH: 'btrim', LEADING: 'ltrim', TRAILING: 'rtrim' };

function nameOfCall({ name, side }: Call): string {
  const written = storedName(lastOf(name));
  return written === 'trim' ? trims[side ?? 'BOTH'] : written;
}

function firstName(body: Query | QueryBody | undefined): string | undefined {
  if (body?.kind === 'query') return firstName(body.body);
  if (body?.kind === 'setOperation') return firstName(body.operands[0]);
  const item = body?.kind === 'select' ? body.items[0] : undefined;
  return item && (item.alias ? storedName(item.alias) : postgresName(item.value));
}

/** The name of the column or function that an expression comes down to. */
function ownName(node: Expression): string | undefined {
  switch (node.kind) {
    case 'reference':
      return storedName(lastOf(node.name));
    case 'member':
      return storedName(node.name);
    case 'call':
      return nameOfCall(node);
    case 'cast':
    case 'element':
    case 'slice':
      return ownName(node.operand);
    case 'case':
      return node.otherwise && ownName(node.otherwise);
    case 'array':
    case 'row':
      return node.kind;
    case 'subquery':
      return node.mode === 'scalar' ? firstName(node.query) : node.mode;
    case 'operation':
      return node.operator === 'AT TIME ZONE' ? 'timezone' : node.operator === 'OVERLAPS' ? 'overlaps' : undefined;
    default:
      return undefined;
  }
}

/** What PostgreSQL calls a value of the select list that has no alias. */
export function postgresName(node: Expression): string {
  const name = ownName(node);
  if (name !== undefined) return name;
  if (node.kind === 'cast' || node.kind === 'typedLiteral') return nameOfType(node.type);
  return node.kind === 'case' || node.kind === 'interval' ? node.kind : '?column?';
}
