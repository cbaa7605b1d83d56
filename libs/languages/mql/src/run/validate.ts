import { findKey, SCRIPT_OPERATORS, unknownOperator } from '@trivium/documents';
import { hasCode } from '@trivium/errors';
import type { Value } from '@trivium/values';

export function refuseScripts(code: readonly (Value | undefined)[]): void {
  const script = findKey(
    code.filter((each) => each !== undefined),
    (name) => SCRIPT_OPERATORS.has(name),
  );
  if (script) throw unknownOperator('operator', script, []);
}

/**
 * Runs a check, so that a fault gets the same error on every store. What only MongoDB can run passes on MongoDB.
 * Gives whether the gateway could run it too.
 */
export function validate(isNative: boolean, check: () => unknown): boolean {
  try {
    check();
    return true;
  } catch (thrown) {
    if (isNative && hasCode(thrown, 'NOT_SUPPORTED')) return false;
    throw thrown;
  }
}
