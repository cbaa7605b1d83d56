import { availableParallelism } from 'node:os';
import { postgresSettings, type Schemas, type SessionSettings } from '@trivium/contracts';
import { didYouMean, notSupported, TriviumError } from '@trivium/errors';
import { ruleNames } from '@trivium/executor';
import type { CommitMode } from '@trivium/transactions';
import { sessionZone } from '@trivium/values';
import { AUTO, chooseEngine, type Engines } from './merge-engine/choice';
import { parseSearchPath, type SearchPath, showSearchPath } from './search-path';

export interface Settings extends SessionSettings {
  readonly searchPath?: SearchPath;
  readonly pushdown: boolean;
  readonly scanParts: number;
  /** A source's name, or `local`. Without one the gateway chooses. */
  readonly mergeEngine?: string;
  /** Rules of the optimiser that this connection does without. */
  readonly disabledRules?: readonly string[];
  readonly commitMode: CommitMode;
  /** Can only shorten the gateway's own limit. */
  readonly statementMillis?: number;
  readonly readOnly: boolean;
  readonly applicationName: string;
  readonly showsWarnings: boolean;
}

const MAX_SCAN_PARTS = 64;

export const defaultSettings: Settings = {
  autoCommit: true,
  namespace: 'public',
  dialect: 'polypheny',
  timeZone: 'UTC',
  pushdown: true,
  // A part keeps about two cores busy, and an adapter's one thread decodes no more than about four.
  scanParts: Math.min(4, Math.max(1, Math.floor(availableParallelism() / 2))),
  commitMode: 'atomic',
  readOnly: false,
  applicationName: '',
  showsWarnings: true,
};

/** What SET may need besides the value. */
export interface SettingContext {
  readonly schemas: Schemas;
  readonly user: string;
  readonly services: Engines;
}

interface Setting {
  readonly name: string;
  readonly description: string;
  /** In a form that `parse` takes. */
  show(settings: Settings): string;
  parse(value: string, context: SettingContext): Partial<Settings> | Promise<Partial<Settings>>;
}

const invalid = (value: string, expected: string): TriviumError =>
  new TriviumError('INVALID_ARGUMENT', `The setting takes ${expected}, not '${value}'.`);

function oneOf<const T extends string>(value: string, ...choices: T[]): T {
  const choice = choices.find((each) => each === value.toLowerCase());
  if (choice === undefined) throw invalid(value, choices.map((each) => `'${each}'`).join(' or '));
  return choice;
}

function isOn(value: string): boolean {
  if (!/^(on|true|yes|1|off|false|no|0)$/i.test(value)) throw invalid(value, "'on' or 'off'");
  return /^(on|true|yes|1)$/i.test(value);
}

const onOrOff = (value: boolean): string => (value ? 'on' : 'off');

const millisPerUnit: Readonly<Record<string, number>> = { ms: 1, s: 1000, min: 60_000, h: 3_600_000 };

function milliseconds(value: string): number | undefined {
  const [, count, unit = 'ms'] = /^(\d{1,9})\s*(ms|s|min|h)?$/.exec(value) ?? [];
  if (count === undefined) throw invalid(value, "a number of milliseconds, or a time such as '5s'");
  return Number(count) * (millisPerUnit[unit] ?? 1) || undefined;
}

function rules(value: string): string[] {
  const names = value.split(/[\s,]+/).filter(Boolean);
  const unknown = names.find((name) => !ruleNames.includes(name));
  if (unknown === undefined) return names;
  throw new TriviumError('INVALID_ARGUMENT', `There is no rule "${unknown}".`, {
    hint: didYouMean(unknown, ruleNames) ?? `The rules are ${ruleNames.join(', ')}.`,
  });
}

/** One that PostgreSQL's drivers read or set. It has one value here, and `accepted` matches what asks for no more. */
const fixed = (name: string, shown: string, accepted: RegExp, description: string): Setting => ({
  name,
  description,
  show: () => shown,
  parse(value) {
    if (!accepted.test(value)) throw notSupported(`Setting ${name} to '${value}'`, { hint: `It is '${shown}'.` });
    return {};
  },
});

const isolation = (name: string): Setting =>
  fixed(name, 'read committed', /^read (un)?committed$/i, 'The isolation at each source');

const readOnly = (name: string): Setting => ({
  name,
  description: 'Whether writes and DDL are refused',
  show: (settings) => onOrOff(settings.readOnly),
  parse: (value) => ({ readOnly: isOn(value) }),
});

const table: readonly Setting[] = [
  {
    name: 'dialect',
    description: 'The meaning of SQL where PostgreSQL and Polypheny differ',
    show: ({ dialect }) => dialect,
    parse: (value) => ({ dialect: oneOf(value, 'postgres', 'polypheny') }),
  },
  {
    name: 'TimeZone',
    description: 'The zone in which a TIMESTAMPTZ has its days and hours',
    show: ({ timeZone }) => timeZone,
    parse: (value) => ({ timeZone: sessionZone(value) }),
  },
  {
    name: 'search_path',
    description: 'The namespaces in which plain names resolve',
    show: showSearchPath,
    async parse(value, { schemas, user }) {
      const searchPath = await parseSearchPath(value, schemas, user);
      return { searchPath, namespace: searchPath.first };
    },
  },
  {
    name: 'pushdown',
    description: 'Whether sources do more than scan',
    show: ({ pushdown }) => onOrOff(pushdown),
    parse: (value) => ({ pushdown: isOn(value) }),
  },
  {
    name: 'scan_parts',
    description: 'The most parts in which a merge reads one large scan at once',
    show: ({ scanParts }) => String(scanParts),
    parse(value) {
      if (!/^[1-9]\d*$/.test(value) || Number(value) > MAX_SCAN_PARTS) throw invalid(value, `1 to ${MAX_SCAN_PARTS}`);
      return { scanParts: Number(value) };
    },
  },
  {
    name: 'merge_engine',
    description: "Where merges run: 'local', a source's name, or 'auto' for the gateway's choice",
    show: ({ mergeEngine = AUTO }) => mergeEngine,
    parse: async (value, { services }) => ({ mergeEngine: await chooseEngine(value, services) }),
  },
  {
    name: 'disabled_rules',
    description: 'Rules of the optimiser to do without',
    show: ({ disabledRules = [] }) => disabledRules.join(', '),
    parse: (value) => ({ disabledRules: rules(value) }),
  },
  {
    name: 'commit_mode',
    description: 'Whether a commit across sources must be atomic',
    show: ({ commitMode }) => commitMode,
    parse: (value) => ({ commitMode: oneOf(value, 'atomic', 'best_effort') }),
  },
  {
    name: 'statement_timeout',
    description: "The longest time of a statement in milliseconds, or 0 for the gateway's limit",
    show: ({ statementMillis = 0 }) => String(statementMillis),
    parse: (value) => ({ statementMillis: milliseconds(value) }),
  },
  {
    name: 'application_name',
    description: 'What the client calls itself',
    show: ({ applicationName }) => applicationName,
    parse: (value) => ({ applicationName: value.slice(0, 128) }),
  },
  {
    name: 'client_min_messages',
    description: "With 'error', results carry no warnings",
    show: ({ showsWarnings }) => (showsWarnings ? 'notice' : 'error'),
    parse: (value) => ({ showsWarnings: oneOf(value, 'debug', 'log', 'notice', 'warning', 'error') !== 'error' }),
  },
  readOnly('transaction_read_only'),
  readOnly('default_transaction_read_only'),
  isolation('transaction_isolation'),
  isolation('default_transaction_isolation'),
  fixed('client_encoding', 'UTF8', /^'?(utf-?8|unicode|sql_ascii)'?$/i, 'The encoding of text'),
  fixed('DateStyle', 'ISO, MDY', /^iso(, *mdy)?$/i, 'How dates are written'),
  fixed('IntervalStyle', 'postgres', /^postgres$/i, 'How intervals are written'),
  fixed('extra_float_digits', '1', /^[123]$/, 'Floats are written with every digit'),
  fixed('standard_conforming_strings', 'on', /^(on|true)$/i, 'A backslash in a plain string is only a backslash'),
  fixed('bytea_output', 'hex', /^hex$/i, 'How bytes are written'),
  fixed('lock_timeout', '0', /^0$/, "Lock waits have each source's own limit"),
  fixed('idle_in_transaction_session_timeout', '0', /^0$/, "Idle transactions have the gateway's limit"),
  fixed('in_hot_standby', 'off', /^off$/i, 'The gateway takes writes'),
  ...['jit', 'synchronize_seqscans', 'check_function_bodies'].map((name) =>
    fixed(name, 'off', /^(on|off|true|false)$/i, 'Changes no answer in PostgreSQL, and nothing here'),
  ),
  ...(
    ['server_version', 'server_version_num', 'server_encoding', 'integer_datetimes', 'max_identifier_length'] as const
  ).map((name) =>
    fixed(
      name,
      postgresSettings[name],
      new RegExp(`^${postgresSettings[name]}$`),
      "What PostgreSQL's clients are told",
    ),
  ),
];

const byName = new Map(table.map((setting) => [setting.name.toLowerCase(), setting]));

function settingNamed(name: string): Setting {
  const setting = byName.get(name.toLowerCase());
  if (setting) return setting;
  throw new TriviumError('UNKNOWN_OBJECT', `There is no setting "${name}".`, {
    hint: didYouMean(name, byName.keys()) ?? 'SHOW ALL lists the settings.',
  });
}

/** What `SET name = value` changes. */
export const parseSetting = async (name: string, value: string, context: SettingContext): Promise<Partial<Settings>> =>
  settingNamed(name).parse(value, context);

export const showSetting = (name: string, settings: Settings): string => settingNamed(name).show(settings);

/** In its proper case. */
export const settingName = (name: string): string => settingNamed(name).name;

/** The name, value and description of each. */
export const allSettings = (settings: Settings): string[][] =>
  table.map((setting) => [setting.name, setting.show(settings), setting.description]);
