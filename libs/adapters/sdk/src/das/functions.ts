import { fromDasValue, toDasType, toDasValue } from '@trivium/adapter-protocol';
import { type FunctionDescription, literal, type TableFunction } from '@trivium/algebra';
import type { CallOptions } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import type * as das from '@trivium/protocol/das';
import { fitValue } from '../row-source';
import { heldRows } from '@trivium/resources';
import { type Value } from '@trivium/values';
import { requestFor } from './queries';
import type { Registered, Registry } from './registry';

const functionsOf = async ({ backend, namespace }: Registered): Promise<readonly FunctionDescription[]> =>
  (await backend.listFunctions?.(namespace.container)) ?? [];

function definitionOf({ name, description, parameters, returns }: FunctionDescription): das.FunctionDefinition {
  const params = parameters.map((parameter) => ({
    functionId: { name },
    name: parameter.name,
    type: toDasType(parameter.type),
    defaultValue: parameter.default === undefined ? undefined : toDasValue(parameter.default, parameter.type),
  }));
  return { functionId: { name }, description, params, returnType: toDasType(returns) };
}

/** A value for each parameter, or undefined if the arguments are not this function's. */
function bindArguments({ parameters }: FunctionDescription, args: readonly das.Argument[]): Value[] | undefined {
  const given = new Map(
    args.map(({ value: arg }, index) =>
      arg?.$case === 'namedArg'
        ? [arg.value.name, fromDasValue(arg.value.value)]
        : [parameters[index]?.name, fromDasValue(arg?.value)],
    ),
  );
  const values = parameters.map((parameter) =>
    given.has(parameter.name) ? given.get(parameter.name) : parameter.default,
  );
  const usesAll = parameters.filter(({ name }) => given.has(name)).length === args.length;
  return usesAll && values.every((value) => value !== undefined) ? values : undefined;
}

async function callFunction(
  source: Registered,
  { functionId, args }: das.ExecuteFunctionRequest,
  options: CallOptions,
): Promise<das.Value> {
  const name = functionId?.name ?? '';
  const overloads = (await functionsOf(source)).filter((each) => each.name === name);
  const callee = overloads.find((each) => bindArguments(each, args));
  if (!callee)
    throw new TriviumError(
      'UNKNOWN_FUNCTION',
      `There is no function "${name}"${overloads.length > 0 ? ' of those arguments' : ''}.`,
    );
  const { parameters, returns } = callee;
  const values = bindArguments(callee, args) ?? [];
  const fields = returns.kind === 'array' && returns.element.kind === 'row' ? returns.element.fields : undefined;
  const node: TableFunction = {
    kind: 'tableFunction',
    namespace: source.namespace,
    callee: { kind: 'function', name },
    args: parameters.map(({ name: parameter, type }, index) =>
      literal(fitValue(values[index] ?? null, type, `The parameter "${parameter}"`), type),
    ),
    columns: (fields ?? [{ name, type: returns }]).map((field, id) => ({ id, ...field })),
  };
  const rows = await heldRows(source.backend.execute(requestFor(node, source.namespace), options));
  const table = fields && rows.map((row) => new Map(fields.map((field, index) => [field.name, row[index] ?? null])));
  return toDasValue(table ?? rows[0]?.[0] ?? null, returns);
}

export const functionsService = (registry: Registry): das.FunctionsServiceServer => ({
  getFunctionDefinitions: registry.unary(async (source) => ({
    definitions: (await functionsOf(source)).map(definitionOf),
  })),
  executeFunction: registry.unary(
    async (source, request, options) => ({ output: await callFunction(source, request, options) }),
    true,
  ),
});
