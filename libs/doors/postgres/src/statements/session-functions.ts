import { setTimeout as sleep } from 'node:timers/promises';
import { fromPostgresText } from '@trivium/algebra';
import type { ResultColumn } from '@trivium/contracts';
import { type DataType, plainText, types, type Value } from '@trivium/values';
import type { Node } from 'libpg-query';
import type { Client } from '../client';
import { PgError, sqlStates, timedOut } from '../errors';
import { decodeText } from '../protocol/reader';
import type { Argument } from '../protocol/requests';
import { listedRows } from '../results/rows';
import { readBinary } from '../types/binary-forms';
import { fieldOf, pgTypeOf, pgTypeWithOid } from '../types/pg-types';
import type { Statement } from './statement';
import { textOf } from './syntax';

const MAX_PARAMETERS = 65_535;

interface SessionFunction {
  readonly parameters: readonly DataType[];
  readonly returns: DataType;
  call(client: Client, args: readonly string[]): Value | Promise<Value>;
}

async function pause({ signal, statementMillis: limit }: Client, seconds: string): Promise<string> {
  const wanted = 1000 * Number(fromPostgresText(seconds, types.double));
  await sleep(Math.min(wanted, limit), undefined, { signal }).catch(() => signal.throwIfAborted());
  if (wanted > limit) throw timedOut(limit);
  return '';
}

/** Functions that read or change the connection itself. */
const functions = new Map<string, SessionFunction>(
  Object.entries<SessionFunction>({
    current_setting: {
      parameters: [types.text],
      returns: types.text,
      call: ({ session }, [name = '']) => session.showSetting(name),
    },
    set_config: {
      parameters: [types.text, types.text, types.boolean],
      returns: types.text,
      async call({ session }, [name = '', value = '', isLocal = '']) {
        await session.changeSetting(name, value, fromPostgresText(isLocal, types.boolean) ? 'transaction' : 'session');
        return session.showSetting(name);
      },
    },
    pg_backend_pid: { parameters: [], returns: types.integer, call: ({ processId }) => processId },
    pg_sleep: {
      parameters: [types.double],
      returns: types.text,
      call: (client, [seconds = '']) => pause(client, seconds),
    },
    // Pools call this on every connection that they take back. No advisory lock can be taken, so none is left.
    pg_advisory_unlock_all: { parameters: [], returns: types.text, call: () => '' },
  }),
);

/** A constant's text, or the index of a parameter. */
type Operand = string | number;

interface Item extends ResultColumn {
  readonly definition: SessionFunction;
  readonly operands: readonly Operand[];
}

function operandOf(node: Node): Operand | undefined {
  if ('ParamRef' in node) return (node.ParamRef.number ?? 0) - 1;
  return 'A_Const' in node && !node.A_Const.isnull ? textOf(node) : undefined;
}

function itemOf(target: Node): Item | undefined {
  const { name, val } = 'ResTarget' in target ? target.ResTarget : {};
  if (!val || !('FuncCall' in val)) return undefined;
  const functionName = textOf(val.FuncCall.funcname?.at(-1));
  const definition = functions.get(functionName);
  const operands = (val.FuncCall.args ?? []).map(operandOf);
  if (definition?.parameters.length !== operands.length || !operands.every((each) => each !== undefined))
    return undefined;
  return { name: name ?? functionName, type: definition.returns, definition, operands };
}

function argumentText(argument: Argument | undefined, oid: number): string {
  const pgType = pgTypeWithOid(oid);
  if (!argument?.bytes)
    throw new PgError(sqlStates.invalidParameterValue, 'This function needs a value for each parameter.');
  return argument.format === 'binary' && pgType
    ? plainText(readBinary(argument.bytes, pgType))
    : decodeText(argument.bytes);
}

/** A SELECT of nothing but such functions, with constants or parameters as their arguments. */
export function sessionFunctionCalls(
  client: Client,
  node: Node,
  declaredOids: readonly number[],
): Statement | undefined {
  if (!('SelectStmt' in node)) return undefined;
  const { targetList = [], op, limitOption, ...clauses } = node.SelectStmt;
  const items = targetList.map(itemOf);
  if (items.length === 0 || Object.keys(clauses).length > 0 || !items.every((item) => item !== undefined))
    return undefined;

  const parameterOids = [...declaredOids];
  for (const { definition, operands } of items) {
    operands.forEach((operand, index) => {
      if (typeof operand === 'number' && operand < MAX_PARAMETERS)
        parameterOids[operand] ||= pgTypeOf(definition.parameters[index] ?? types.text).oid;
    });
  }
  return {
    describe: async () => ({ parameterOids: Array.from(parameterOids, (oid) => oid ?? 0), fields: items.map(fieldOf) }),
    async run({ args }) {
      client.checkUsable();
      const textFor = (operand: Operand): string =>
        typeof operand === 'string' ? operand : argumentText(args[operand], parameterOids[operand] ?? 0);
      const row: Value[] = [];
      for (const { definition, operands } of items) row.push(await definition.call(client, operands.map(textFor)));
      return { tag: 'SELECT', rows: listedRows(items, [row]) };
    },
  };
}
