import type { ErrorCode } from '@trivium/errors';
import { raw, type Sql, sql } from '@trivium/sqlgen/kit';
import { quoteText } from './spelling';

/** Finds the code and the text of an error that `unless` raised. */
export const RAISED = /^trivium (\w+): (.*)$/;

export const unless = (isFaulty: Sql, code: ErrorCode, message: string, value: Sql): Sql =>
  sql`if(${isFaulty}, fail(${raw(quoteText(`trivium ${code}: ${message}`))}), ${value})`;
