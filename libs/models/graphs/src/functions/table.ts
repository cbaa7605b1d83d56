import { required } from '@trivium/errors';
import { cypherError } from '../errors';
import type { Eventually } from '../evaluate/eventually';
import type { Expression } from '../query/query';
import { mayBe, mustBe, type StaticType, unionOf } from '../query/static-type';
import { contains } from '../query/walk';
import { type CypherList, type CypherValue, kindOf } from '../values/value';
import { graphFunctions } from './graph';
import { listFunctions } from './lists';
import { mathFunctions } from './math';
import { operators } from './operators';
import type { Environment, Overload } from './overload';
import { scalarFunctions } from './scalars';
import { spatialFunctions } from './spatial';
import { stringFunctions } from './strings';
import { temporalFunctions } from './temporal';

const table = new Map(
  [
    operators,
    graphFunctions,
    listFunctions,
    mathFunctions,
    scalarFunctions,
    spatialFunctions,
    stringFunctions,
    temporalFunctions,
  ].flatMap((functions) => Object.entries(functions)),
);

export const functionNames: readonly string[] = [...table.keys()].filter((name) => /^[a-z][^A-Z]*$/.test(name));

/** How many arguments the function can take; none if there is no such function. */
export const aritiesOf = (name: string): number[] => [
  ...new Set(table.get(name)?.map(({ parameters }) => parameters.length)),
];

/** Undefined if no overload could take arguments of these types. */
export function resultType(name: string, args: readonly StaticType[]): StaticType | undefined {
  const fits = ({ parameters }: Overload, test: typeof mayBe): boolean =>
    parameters.length === args.length && args.every((type, index) => test(type, parameters[index]?.kinds ?? []));
  const possible = table.get(name)?.filter((each) => fits(each, mayBe)) ?? [];
  const certain = possible.findIndex((each) => fits(each, mustBe));
  const reachable = certain < 0 ? possible : possible.slice(0, certain + 1);
  return reachable.length === 0 ? undefined : unionOf(reachable.map((each) => each.returns(args)));
}

export const callName = (name: string): string =>
  Object.hasOwn(operators, name) ? `The operator ${name}` : `${name}()`;

export function functionNamed(name: string): (args: CypherList, environment: Environment) => Eventually<CypherValue> {
  const overloads = required(table.get(name), `function ${name}`);
  const detail = Object.hasOwn(operators, name) ? 'InvalidArgumentType' : 'InvalidArgumentValue';
  return (args, environment) => {
    for (const each of overloads) {
      const result = each.apply(args, environment);
      if (result !== undefined) return result;
    }
    if (args.includes(null)) return null;
    throw cypherError('TypeError', detail, `${callName(name)} cannot take (${args.map(kindOf).join(', ')}).`);
  };
}

/** Whether it may give another value each time. */
export const isVolatile = (expression: Expression): boolean =>
  contains(expression, (part) => part.kind === 'call' && /^(rand|randomuuid|\w+\.realtime)$/.test(part.name));
