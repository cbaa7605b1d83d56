import { userInfo } from 'node:os';
import { cast, type Expr, literal, wordOf } from '@trivium/algebra';
import { postgresSettings } from '@trivium/contracts';
import { type Span, TriviumError } from '@trivium/errors';
import { type DataType, inZone, types, withPrecision } from '@trivium/values';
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
  readonly bind: (scope: Scope, precision?: number) => Expr;
}

function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return String(process.getuid?.());
  }
}

/** To 3 digits unless given, or in the dialect `postgres` to 6. */
const clockAs =
  (type: DataType, since?: 'statement' | 'transaction'): ContextValue['bind'] =>
  ({ binding }, precision = binding.isPostgres ? undefined : 3) =>
    cast(binding.clock(since), inZone(withPrecision(type, precision), binding.zone));

/** Values that are fixed for a statement, and so are not operators. */
export const contextValues: readonly ContextValue[] = [
  {
    names: ['CURRENT_TIMESTAMP'],
    calls: ['NOW'],
    category: 'TIMEDATE',
    description: 'The instant at which the statement started, or in the dialect postgres the transaction.',
    takesPrecision: true,
    bind: clockAs(types.timestamptz),
  },
  {
    names: [],
    calls: ['STATEMENT_TIMESTAMP', 'CLOCK_TIMESTAMP'],
    category: 'TIMEDATE',
    description: 'The instant at which the statement started.',
    bind: clockAs(types.timestamptz, 'statement'),
  },
  {
    names: [],
    calls: ['TRANSACTION_TIMESTAMP'],
    category: 'TIMEDATE',
    description: 'The instant at which the transaction started.',
    bind: clockAs(types.timestamptz, 'transaction'),
  },
  {
    names: ['LOCALTIMESTAMP'],
    calls: [],
    category: 'TIMEDATE',
    description: "When the statement started, in the session's time zone.",
    takesPrecision: true,
    bind: clockAs(types.timestamp),
  },
  {
    names: ['CURRENT_TIME', 'LOCALTIME'],
    calls: ['CURTIME'],
    category: 'TIMEDATE',
    description: "The time of day at which the statement started, in the session's time zone.",
    takesPrecision: true,
    bind: clockAs(types.time),
  },
  {
    names: ['CURRENT_DATE'],
    calls: ['CURDATE'],
    category: 'TIMEDATE',
    description: "The day on which the statement started, in the session's time zone.",
    bind: ({ binding }) => cast(binding.clock(), types.date),
  },
  {
    names: ['CURRENT_USER', 'SESSION_USER', 'CURRENT_ROLE', 'USER'],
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
    calls: ['DATABASE', 'CURRENT_DATABASE'],
    category: 'SYSTEM',
    description: 'The name of the one catalog, trivium.',
    bind: () => textLiteral('trivium'),
  },
  {
    names: [],
    calls: ['VERSION'],
    category: 'SYSTEM',
    description: 'The product, and the PostgreSQL whose dialect it speaks.',
    bind: () => textLiteral(`PostgreSQL ${postgresSettings.server_version} (Trivium)`),
  },
];

/** `CURRENT_SETTING(name [, missing_ok])` */
export function currentSetting({ binding }: Scope, [name, missingOk, excess]: readonly Expr[], span: Span): Expr {
  const wanted = wordOf(name)?.toLowerCase();
  if (wanted === undefined || excess)
    throw new TriviumError('INVALID_ARGUMENT', "CURRENT_SETTING takes a setting's name in quotes.", { span });
  const value =
    binding.context.setting?.(wanted) ??
    Object.entries(postgresSettings).find(([key]) => key.toLowerCase() === wanted)?.[1];
  if (value !== undefined) return textLiteral(value);
  if (missingOk?.kind === 'literal' && missingOk.value === true) return literal(null, types.text);
  throw new TriviumError('UNKNOWN_OBJECT', `There is no setting "${wanted}".`, {
    span,
    hint: 'SHOW ALL lists the settings.',
  });
}
