export { call, callCanFail, composeAggregate, resolveAggregate, type ResolvedCall, resolveWindow } from './call';
export { asCondition, cast, isQuoted, makeComparable, unify } from './coerce';
export { deviation } from './deviation';
export { castValue } from './evaluate/cast';
export { evaluateCall, evaluateConstant, foldConstant } from './evaluate';
export { compareSql, sqlOrderKey } from './evaluate/compare';
export type { Signature } from './evaluate/operands';
export { patternTokens, patternToRegex } from './evaluate/patterns';
export { posixAsRe2 } from './evaluate/posix-pattern';
export { jsonbOrderKey } from './evaluate/jsonb-compare';
export { type Build, type Operator, wordOf } from './operator';
export { plainMatch } from './plain-pattern';
export { isRepeatable, isVolatileCall } from './repeatable';
export { findOperator, operatorTable } from './table';
export {
  commonType,
  decimalQuotient,
  digitsOf,
  isCastable,
  isChar,
  isWidening,
  MAX_DIGITS,
  sameType,
} from './type-rules';
export { fromPostgresText } from './evaluate/postgres-cast';
export { itemType, postgresText } from './evaluate/postgres-text';
