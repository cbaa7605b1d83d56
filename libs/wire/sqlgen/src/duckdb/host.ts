import { type Expr, serialize, type Signature, type SortKey } from '@trivium/algebra';
import type { ErrorCode } from '@trivium/errors';
import { type DataType, types, type Value } from '@trivium/values';
import type { CallSite, Names, Rendering } from '../dialect';
import { weightOf } from '../inlining';
import { invoke, list, nth, raw, type Sql, sql } from '../sql';
import { storageOf, stored } from './types';

/**
 * A call that DuckDB hands back to JavaScript, as the first argument of a host function. The operands that are not
 * literals follow it; those of an aggregate are lists.
 */
export interface HostCall extends Signature {
  readonly args: readonly { readonly type: DataType; readonly value?: Value }[];
  readonly distinct?: boolean;
  /** Under DISTINCT, the order of the values themselves. */
  readonly order?: Omit<SortKey, 'expr'>;
}

/** A function has one result type, so there is one for each; decimals, of many types, come back as text. */
export const hostResultType = (type: DataType): DataType => (type.kind === 'decimal' ? types.decimal() : type);

export const hostFunctionName = (type: DataType, isList: boolean): string =>
  `host_${storageOf(hostResultType(type))}${isList ? '_list' : ''}`;

export const HOST_RANDOM = 'host_random';

/** With `isList`, the call gives an array of its type, which becomes a DuckDB list. */
export function callHost(names: Names, call: HostCall, operands: readonly Sql[], isList = false): Sql {
  const signature = names.placeholder({ kind: 'constant', value: serialize(call), type: types.text });
  const result = invoke(hostFunctionName(call.type, isList), stored(signature, types.text), ...operands);
  return call.type.kind === 'decimal'
    ? sql`cast(${result} as ${raw(storageOf(call.type) + (isList ? '[]' : ''))})`
    : result;
}

export function evaluateInHost(site: CallSite, operandAt = site.arg): Sql {
  const { operator, args, type } = site.call;
  const described = args.map((arg) =>
    arg.kind === 'literal' ? { type: arg.type, value: arg.value } : { type: arg.type },
  );
  const operands = args.flatMap((arg, index) => (arg.kind === 'literal' ? [] : [stored(operandAt(index), arg.type)]));
  return callHost(site, { operator, args: described, type }, operands);
}

/** The merge reads the code back out of DuckDB's message. */
export const raisedMessage = (code: ErrorCode, message: string): string => `[${code}] ${message}`;

export const raise = (code: ErrorCode, message: string): Sql => raw(`error('${raisedMessage(code, message)}')`);

const MAX_REPEATED_WEIGHT = 7;
/** DuckDB is slow to plan deeply nested lambdas, so a call above this depth goes to the host. */
const MAX_BOUND_DEPTH = 10;

const depthOf = (expr: Expr): number =>
  expr.kind === 'call' ? 1 + expr.args.reduce((most, arg) => Math.max(most, depthOf(arg)), 0) : 0;

/** Lets `body` use each operand many times. Large ones are bound by a lambda, or nested calls would grow exponentially. */
export function sharing(site: CallSite, exprs: readonly Expr[], body: (...operands: Sql[]) => Sql): Sql {
  if (exprs.some((expr) => depthOf(expr) > MAX_BOUND_DEPTH)) return evaluateInHost(site);
  const operands = exprs.map((expr) => site.render(expr));
  if (exprs.every((expr) => weightOf(expr) <= MAX_REPEATED_WEIGHT)) return body(...operands);
  const alias = site.alias();
  const fields = operands.map((operand, index) => sql`${raw(`a${index}`)} := ${operand}`);
  // In HAVING, DuckDB would take `alias.a0` for a column.
  const inside = operands.map((operand, index) =>
    exprs[index]?.kind === 'literal' ? operand : invoke('struct_extract', alias, raw(`'a${index}'`)),
  );
  return sql`list_transform([struct_pack(${list(fields)})], lambda ${alias}: ${body(...inside)})[1]`;
}

/** DuckDB's own form, except for the operands on which it would be wrong or silent: those go to the host. */
export const guardedSql = (
  site: CallSite,
  isException: (...operands: Sql[]) => Sql,
  usual: (...operands: Sql[]) => Sql,
): Sql =>
  sharing(site, site.call.args, (...operands) => {
    const exact = evaluateInHost(site, (index) => nth(operands, index));
    return sql`(case when ${isException(...operands)} then ${exact} else ${usual(...operands)} end)`;
  });

export const guarded = (name: string, isException: (...operands: Sql[]) => Sql): Rendering<CallSite> => ({
  render: (site) => guardedSql(site, isException, (...operands) => invoke(name, ...operands)),
});
