import { userInfo } from 'node:os';
import { cast, type Expr } from '@trivium/algebra';
import { types } from '@trivium/values';
import { textLiteral } from './literals';
import type { Scope } from './scope';

export interface ContextValue {
  /** Written with or without parentheses. */
  readonly names: readonly string[];
  /** Written only with them, so that they stay free as names of columns. */
  readonly calls: readonly string[];
  readonly category: 'TIMEDATE' | 'SYSTEM';
  readonly description: string;
  readonly takesPrecision?: boolean;
  readonly bind: (scope: Scope, precision: number) => Expr;
}

function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return String(process.getuid?.());
  }
}

/** Values that are fixed for a statement, and so are not operators. */
export const contextValues: readonly ContextValue[] = [
  {
    names: ['CURRENT_TIMESTAMP', 'LOCALTIMESTAMP'],
    calls: ['NOW'],
    category: 'TIMEDATE',
    description: 'When the statement started, in UTC, to 3 digits unless given.',
    takesPrecision: true,
    bind: ({ binding }, precision) => cast(binding.clock(), { kind: 'timestamp', precision, nullable: false }),
  },
  {
    names: ['CURRENT_TIME', 'LOCALTIME'],
    calls: ['CURTIME'],
    category: 'TIMEDATE',
    description: 'The time of day at which the statement started, in UTC, to 3 digits unless given.',
    takesPrecision: true,
    bind: ({ binding }, precision) => cast(binding.clock(), { kind: 'time', precision, nullable: false }),
  },
  {
    names: ['CURRENT_DATE'],
    calls: ['CURDATE'],
    category: 'TIMEDATE',
    description: 'The day on which the statement started, in UTC.',
    bind: ({ binding }) => cast(binding.clock(), types.date),
  },
  {
    names: ['CURRENT_USER', 'SESSION_USER', 'USER'],
    calls: [],
    category: 'SYSTEM',
    description: 'The name of the user.',
    bind: ({ binding }) => textLiteral(binding.context.user),
  },
  {
    names: ['SYSTEM_USER'],
    calls: [],
    category: 'SYSTEM',
    description: 'The operating system account that runs the gateway.',
    bind: () => textLiteral(systemUser()),
  },
  {
    names: ['CURRENT_SCHEMA'],
    calls: [],
    category: 'SYSTEM',
    description: 'The namespace in which unqualified names resolve.',
    bind: ({ binding }) => textLiteral(binding.context.namespace),
  },
  {
    names: ['CURRENT_CATALOG'],
    calls: ['DATABASE'],
    category: 'SYSTEM',
    description: 'The name of the one catalog, trivium.',
    bind: () => textLiteral('trivium'),
  },
];

export const DEFAULT_CLOCK_PRECISION = 3;
