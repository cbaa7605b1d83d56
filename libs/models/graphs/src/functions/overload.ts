import type { Eventually, Pacer } from '../evaluate/eventually';
import type { Memory } from '../evaluate/memory';
import { ANY_TYPE, type StaticType, typeOf } from '../query/static-type';
import type { Duration } from '../temporal/duration';
import { type Instant, instantKinds } from '../temporal/instant';
import type { Point } from '../values/point';
import type { Printable } from '../values/text';
import {
  type CypherList,
  type CypherMap,
  type CypherValue,
  type Element,
  kindOf,
  type Node,
  type Numeric,
  type Path,
  type Relationship,
  type ValueKind,
  valueKinds,
} from '../values/value';

/** What a function may use of the running statement. */
export interface Environment {
  /** When the statement started, in nanoseconds since the epoch. */
  readonly now: bigint;
  readonly memory: Memory;
  readonly pacer: Pacer;
}

interface Parameter<T extends CypherValue> {
  readonly kinds: readonly ValueKind[];
  accepts(value: CypherValue): value is T;
}

const parameter = <T extends CypherValue>(...kinds: readonly ValueKind[]): Parameter<T> => ({
  kinds,
  accepts: (value): value is T => kinds.includes(kindOf(value)),
});

export const takes = {
  /** Every other parameter refuses null, which makes the result null. */
  nullable: parameter<CypherValue>(...valueKinds),
  any: parameter<NonNullable<CypherValue>>(...ANY_TYPE.kinds),
  boolean: parameter<boolean>('boolean'),
  integer: parameter<bigint>('integer'),
  number: parameter<Numeric>('integer', 'float'),
  string: parameter<string>('string'),
  list: parameter<CypherList>('list'),
  map: parameter<CypherMap>('map'),
  node: parameter<Node>('node'),
  relationship: parameter<Relationship>('relationship'),
  element: parameter<Element>('node', 'relationship'),
  keyed: parameter<Element | CypherMap>('node', 'relationship', 'map'),
  path: parameter<Path>('path'),
  point: parameter<Point>('point'),
  instant: parameter<Instant>(...instantKinds),
  duration: parameter<Duration>('duration'),
  printable: parameter<Printable>('string', 'integer', 'float', 'boolean', 'duration', 'point', ...instantKinds),
};

type Returns = ValueKind | StaticType | ((args: readonly StaticType[]) => StaticType);

export interface Overload {
  readonly parameters: readonly Parameter<CypherValue>[];
  returns(args: readonly StaticType[]): StaticType;
  /** Undefined if the arguments do not fit. */
  apply(args: CypherList, environment: Environment): Eventually<CypherValue> | undefined;
}

/** The overloads of each function, under its name in lower case. The first that fits is called. */
export type Functions = Readonly<Record<string, readonly Overload[]>>;

export function overload<const Args extends CypherList>(
  parameters: { readonly [Index in keyof Args]: Parameter<Args[Index]> },
  returns: Returns,
  apply: (args: Args, environment: Environment) => Eventually<CypherValue>,
): Overload {
  const list: readonly Parameter<CypherValue>[] = parameters;
  const fits = (args: CypherList): args is Args =>
    args.length === list.length && list.every((each, index) => each.accepts(args[index] ?? null));
  return {
    parameters: list,
    returns: (args) =>
      typeof returns === 'function' ? returns(args) : typeof returns === 'string' ? typeOf(returns) : returns,
    apply: (args, environment) => (fits(args) ? apply(args, environment) : undefined),
  };
}
