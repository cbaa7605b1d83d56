import { type CypherValue, kindOf, type ValueKind, valueKinds } from '../values/value';

/** What an expression may give, besides null. */
export interface StaticType {
  readonly kinds: readonly ValueKind[];
  /** Of a list's items; absent where they may be anything. */
  readonly item?: StaticType;
}

export const ANY_TYPE: StaticType = { kinds: valueKinds.filter((kind) => kind !== 'null') };
const NULL_TYPE: StaticType = { kinds: [] };

export const typeOf = (...kinds: readonly ValueKind[]): StaticType => ({ kinds });
export const listOf = (item: StaticType): StaticType => ({ kinds: ['list'], item });
export const itemOf = (list: StaticType | undefined): StaticType => list?.item ?? ANY_TYPE;
export const typeOfConstant = (value: CypherValue): StaticType => (value === null ? NULL_TYPE : typeOf(kindOf(value)));

export const mayBe = (type: StaticType, kinds: readonly ValueKind[]): boolean =>
  type.kinds.length === 0 || type.kinds.some((kind) => kinds.includes(kind));

export const mustBe = (type: StaticType, kinds: readonly ValueKind[]): boolean =>
  type.kinds.length > 0 && type.kinds.every((kind) => kinds.includes(kind));

export function unionOf(types: readonly StaticType[]): StaticType {
  const kinds = [...new Set(types.flatMap((type) => type.kinds))];
  const lists = types.filter((type) => type.kinds.includes('list'));
  return lists.length > 0 && lists.every(({ item }) => item) ? { kinds, item: unionOf(lists.map(itemOf)) } : { kinds };
}

export const describeType = ({ kinds }: StaticType): string =>
  kinds.length === ANY_TYPE.kinds.length ? 'any' : kinds.join(' or ') || 'null';
