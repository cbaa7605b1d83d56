export { call, callCanFail, resolveAggregate, type ResolvedCall, resolveWindow } from './call';
export { asCondition, cast, makeComparable, unify } from './coerce';
export { castValue } from './evaluate/cast';
export { compareSql } from './evaluate/compare';
export { type Operator, wordOf } from './operator';
export { findOperator, operatorTable } from './table';
export { commonType, digitsOf, isCastable, isChar, isWidening, MAX_DIGITS, sameType } from './type-rules';
